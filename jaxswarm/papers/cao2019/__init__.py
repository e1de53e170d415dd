"""Cao et al. 2019. published.csv holds its Tables 2 and 3, as printed."""
