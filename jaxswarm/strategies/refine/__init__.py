"""Work on the whole swarm between its moves."""
