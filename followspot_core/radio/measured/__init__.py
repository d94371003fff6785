"""Measured channels and levels as they arrive, and whether they can be trusted."""
