"""Finite systems. Nothing here imports the theory."""
