"""The vehicles that the planner knows, and the room that they will take up."""

from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_VEHICLES, check_channel_size
from followspot_core.radio.shadows.blockage import BOX_COLUMNS
from followspot_core.site import Site, Vehicle
from followspot_core.site.schema import Point3
from followspot_core.tracking.track import Prediction, Track

_ROUTED = 48


def antenna_points(poses: FloatArray, antenna: Point3) -> FloatArray:
    """(K, 3) in the site frame, for a vehicle at `poses` (K, 3) of x, y and yaw."""
    cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
    x = poses[:, 0] + cos * antenna[0] - sin * antenna[1]
    y = poses[:, 1] + sin * antenna[0] + cos * antenna[1]
    return np.stack([x, y, np.full(len(poses), float(antenna[2]))], axis=1)


def antenna_point(x: float, y: float, yaw: float, antenna: Point3) -> Point3:
    east, north, up = antenna_points(np.array([(x, y, yaw)]), antenna)[0].tolist()
    return east, north, up


class Snapshot:
    """Every located vehicle's prediction at one moment."""

    def __init__(self, located: Sequence[tuple[Vehicle, Prediction]]) -> None:
        self.located = located
        self.index = {vehicle.name: index for index, (vehicle, _) in enumerate(located)}
        self.moving = any(prediction.arrival for _, prediction in located)
        rows = [(p.x, p.y, p.yaw, *vehicle.size) for vehicle, p in located]
        self.boxes_now = np.array(rows, float).reshape(1, -1, BOX_COLUMNS)

    def boxes(self, ahead: FloatArray, receivers: FloatArray) -> FloatArray:
        """(K, B, 6) boxes, `ahead` (K,) seconds from now.

        Those nearest to `receivers` (U, 3) follow their routes, and the rest drive straight on.
        """
        boxes = self.boxes_now.repeat(len(ahead), axis=0)
        if not (self.moving and ahead.any()):
            return boxes
        motion = np.array([(*p.velocity, p.arrival) for _, p in self.located])
        boxes[..., :2] += np.minimum(ahead[:, None], motion[:, 2])[..., None] * motion[:, :2]
        gaps = np.linalg.norm(self.boxes_now[..., :2] - receivers[:, None, :2], axis=2).min(axis=0)
        for index in np.argsort(gaps)[:_ROUTED].tolist():
            if self.located[index][1].course is not None:
                boxes[:, index, :3] = self.located[index][1].poses(ahead)
        return boxes

    def others(self, name: str) -> FloatArray:
        """(1, B, 6) boxes now, without the vehicle `name`: none shadows its own antenna."""
        boxes = self.boxes_now.copy()
        if name in self.index:
            boxes[0, self.index[name], 5] = 0
        return boxes


class Traffic:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.vehicles: dict[str, Vehicle] = {}
        self._tracks: dict[str, Track] = {}
        self._edits = 0
        for vehicle in site.vehicles:
            self.add(vehicle)

    def add(self, vehicle: Vehicle) -> None:
        name, site = vehicle.name, self._site
        known = self.vehicles.get(name)
        if known is vehicle or known == vehicle:  # a fleet says so with every pose
            return
        if any(receiver.name == name for receiver in site.receivers):
            raise InputError(f"vehicle {name!r} has the name of a fixed receiver; rename one")
        if name not in self.vehicles and len(self.vehicles) >= MAX_VEHICLES:
            raise LimitError(f"vehicle {name!r} is past the limit of {MAX_VEHICLES} vehicles")
        if vehicle.antenna is not None:
            if vehicle.antenna[2] >= site.ceiling.height:
                raise InputError(f"the antenna of vehicle {name!r} is not below the ceiling")
            carried = sum(v.antenna is not None for v in self.vehicles.values() if v.name != name)
            shape = site.ceiling.zone_count, site.ceiling.slot_count
            check_channel_size(len(site.receivers) + carried + 1, *shape, f"vehicle {name!r}")
        self.vehicles[name] = vehicle
        self._edits += self._tracks.setdefault(name, Track(site.planning.pose_error)).revision > 0

    def remove(self, name: str) -> None:
        if self.vehicles.pop(name, None) is not None:
            revision = self._tracks.pop(name).revision
            self._edits += revision + (revision > 0)

    def forget_poses(self) -> None:
        self._tracks = {name: Track(self._site.planning.pose_error) for name in self.vehicles}

    def track(self, name: str) -> Track:
        if name not in self._tracks:
            raise InputError(f"no vehicle is named {name!r}; add it under `vehicles`")
        return self._tracks[name]

    def activity(self, now: float) -> tuple[bool, int]:
        """Whether any vehicle drives, and a number that changes when anything else does."""
        driving = sum(track.driving(now) for track in self._tracks.values())
        return driving > 0, self._edits + sum(track.revision for track in self._tracks.values())

    def snapshot(self, now: float) -> Snapshot:
        pairs = ((self.vehicles[name], track.predict(now)) for name, track in self._tracks.items())
        return Snapshot([(vehicle, prediction) for vehicle, prediction in pairs if prediction])
