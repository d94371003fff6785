"""Trinamic TMCL: many two-axis modules on one RS-485 port."""
