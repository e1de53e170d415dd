"""The calls that people put in their own programs: minimize, ask and tell, checkpoints."""
