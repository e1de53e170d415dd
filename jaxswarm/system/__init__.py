"""This machine: its devices, its files and its terminal."""
