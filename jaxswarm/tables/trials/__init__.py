"""Reading others' runs, and joining them to a study."""
