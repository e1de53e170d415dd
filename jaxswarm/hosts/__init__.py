"""Objectives in plain Python, which the compiled loop calls back."""
