"""Bratton and Kennedy 2007. published.csv holds its ring means, second-hand."""
