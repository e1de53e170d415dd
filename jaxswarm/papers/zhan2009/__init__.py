"""Zhan et al. 2009. published.csv holds its means, second-hand, as public code quotes them."""
