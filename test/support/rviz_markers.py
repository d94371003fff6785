"""Reading markers as rviz2 would."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker


def complaints(markers):
    """What rviz2 (Jazzy) would refuse, warn of, or silently not draw."""
    keys = [(marker.ns, marker.id) for marker in markers]
    found = ["a repeated id"] * (len(keys) != len(set(keys)))
    for marker in (marker for marker in markers if marker.action == Marker.ADD):
        q, vectors = marker.pose.orientation, [marker.pose.position, marker.scale, *marker.points]
        colours = [marker.color, *marker.colors]
        listed = marker.type in (Marker.LINE_LIST, Marker.CUBE_LIST)
        rules = {
            "frame": marker.header.frame_id == "map",
            "finite": all(math.isfinite(v.x + v.y + v.z) for v in vectors),
            "quaternion": math.isclose(math.hypot(q.x, q.y, q.z, q.w), 1),
            "scale": min(marker.scale.x, marker.scale.y, marker.scale.z) > 0,
            "colour": all(
                c.a > 0 and 0 <= min(c.r, c.g, c.b) <= max(c.r, c.g, c.b) <= 1 for c in colours
            ),
            "colours": len(marker.colors) in (0, len(marker.points)),
            "points": bool(marker.points) == listed,
            "pairs": marker.type != Marker.LINE_LIST or len(marker.points) % 2 == 0,
            "text": bool(marker.text.strip()) == (marker.type == Marker.TEXT_VIEW_FACING),
        }
        found += [f"{marker.ns}: {rule}" for rule, kept in rules.items() if not kept]
    return found


def added(message, ns):
    return [marker for marker in message.markers if (marker.ns, marker.action) == (ns, Marker.ADD)]


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def turn(marker):
    return Rotation.from_quat([*xyz(marker.pose.orientation), marker.pose.orientation.w])
