"""Arrays in, slots out."""

from followspot_core.placement.methods import METHODS, Placement, place

__all__ = ["METHODS", "Placement", "place"]
