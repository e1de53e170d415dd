"""Zhu 2009. published.csv holds its Tables II and III, as printed."""
