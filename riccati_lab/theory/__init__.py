"""Infinite systems. Nothing here imports the simulations or their compiled step."""
