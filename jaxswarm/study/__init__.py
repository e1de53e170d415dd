"""A grid of algorithms, problems and trials: planned in pieces, run on devices, and stored."""
