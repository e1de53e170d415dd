"""Whom a particle follows."""
