"""FollowSpot without ROS. The names here are the public Python interface; the rest is internal."""

from followspot_core.errors import FollowSpotError
from followspot_core.placement import Placement, place

__all__ = ["FollowSpotError", "Placement", "place"]
