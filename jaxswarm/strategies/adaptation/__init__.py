"""The search that `default` runs in many dimensions: a normal distribution, probes and restarts."""
