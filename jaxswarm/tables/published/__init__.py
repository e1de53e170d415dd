"""Reading a paper's table of summary figures."""
