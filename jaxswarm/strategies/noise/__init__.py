"""Searching under noise, and reporting honest values."""
