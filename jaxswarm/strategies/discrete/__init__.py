"""Moves for binary, integer and choice variables."""
