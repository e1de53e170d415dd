"""How a particle's pulls become its velocity."""
