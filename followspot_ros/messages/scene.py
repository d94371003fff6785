"""The `_scene` topic: what the planner believes, for the markers and the terminal view."""

import dataclasses
import json
import math
from typing import Any

from std_msgs.msg import String

from followspot_core.errors import InputError
from followspot_core.planning.display.scene import (
    HeadView,
    RadioView,
    ReceiverView,
    Scene,
    VehicleView,
)

SCENE_TOPIC = "_scene"
SIMULATED_TOPIC = "_simulated"  # latched and empty: the world node says that it supplies input
EMPTY_SCENE = Scene(receivers=(), vehicles=())


def scene_message(scene: Scene) -> Any:
    return String(data=json.dumps(scene, default=vars))


def scene_from_message(message: Any) -> Scene:
    try:
        parts = json.loads(message.data)
        return Scene(
            receivers=tuple(_view(ReceiverView, fields) for fields in parts["receivers"]),
            vehicles=tuple(_view(VehicleView, fields) for fields in parts["vehicles"]),
            heads=tuple(map(_head, parts.get("heads", ()))),
        )
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"it is not a scene: {error}") from error


def _head(given: dict[str, Any]) -> HeadView:
    head: HeadView = _view(HeadView, given)
    angles = (head.offset, head.spread, *head.lean)
    if len(head.lean) != 2 or not all(map(math.isfinite, angles)):
        raise ValueError("a head's offset is not finite")
    if not isinstance(head.zone, int) or not isinstance(head.receiver, str | None):
        raise TypeError("a head's zone or receiver is of the wrong type")
    return head


def _view(kind: Any, given: dict[str, Any]) -> Any:
    """What an older planner does not send takes its default."""
    values = {f.name: given[f.name] for f in dataclasses.fields(kind) if f.name in given}
    if values.get("radio"):
        values["radio"] = _view(RadioView, values["radio"])
    return kind(**{key: tuple(v) if isinstance(v, list) else v for key, v in values.items()})
