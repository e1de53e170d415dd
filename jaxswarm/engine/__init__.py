"""Swarm state, the one step that moves it, and the loop that repeats the step."""
