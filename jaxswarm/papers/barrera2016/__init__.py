"""Barrera et al. 2016. published.csv holds its Tables 1 to 6, as printed."""
