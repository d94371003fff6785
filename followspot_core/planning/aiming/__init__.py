"""Aiming: which head serves which receiver, and how each turns. It stands above the slots."""
