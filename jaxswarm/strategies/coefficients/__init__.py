"""The inertia and the learning factors."""
