"""The `_scene` topic: what the planner believes, for the markers and the terminal view."""

import dataclasses
import json
from typing import Any

from std_msgs.msg import String

from followspot_core.errors import InputError
from followspot_core.planning.display.scene import RadioView, ReceiverView, Scene, VehicleView

SCENE_TOPIC = "_scene"
SIMULATED_TOPIC = "_simulated"  # latched and empty: the world node says that it supplies input
EMPTY_SCENE = Scene(receivers=(), vehicles=())


def scene_message(scene: Scene) -> Any:
    parts = {"receivers": scene.receivers, "vehicles": scene.vehicles}
    return String(data=json.dumps(parts, default=vars))


def scene_from_message(message: Any) -> Scene:
    try:
        parts = json.loads(message.data)
        return Scene(
            receivers=tuple(_view(ReceiverView, fields) for fields in parts["receivers"]),
            vehicles=tuple(_view(VehicleView, fields) for fields in parts["vehicles"]),
        )
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"it is not a scene: {error}") from error


def _view(kind: Any, given: dict[str, Any]) -> Any:
    values = {field.name: given[field.name] for field in dataclasses.fields(kind)}
    if values.get("radio"):
        values["radio"] = _view(RadioView, values["radio"])
    return kind(*[tuple(value) if isinstance(value, list) else value for value in values.values()])
