"""What happens to a particle after its move."""
