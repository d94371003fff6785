"""Whom there is to serve, and the best knowledge of each one's channel."""

import numpy as np

from followspot_core.errors import InputError
from followspot_core.planning.outlook import Served
from followspot_core.planning.tables import MeasuredTables
from followspot_core.planning.traffic import Snapshot, Traffic, antenna_points
from followspot_core.radio.table import CsiUpdate
from followspot_core.site import Site, Vehicle
from followspot_core.site.scalars import suggest
from followspot_core.site.schema import Point3
from followspot_core.tracking.track import Prediction


class Roster:
    """Measured CSI outranks surveyed CSI, which outranks the model."""

    def __init__(self, site: Site, traffic: Traffic) -> None:
        self._ceiling, self._traffic = site.ceiling, traffic
        self._fixed = {receiver.name: receiver for receiver in site.receivers}
        self._measured = MeasuredTables(site)

    def check_receiver(self, name: str) -> None:
        vehicles = self._traffic.vehicles
        if name in self._fixed or (name in vehicles and vehicles[name].antenna):
            return
        if name in vehicles:
            raise InputError(f"vehicle {name!r} is no receiver; give it an `antenna`")
        names = [*self._fixed, *(v.name for v in vehicles.values() if v.antenna)]
        hint = suggest(name, names) if names else "add it under `receivers`"
        raise InputError(f"unknown receiver {name!r}; {hint}")

    def merge(self, update: CsiUpdate, now: float) -> bool:
        """Take measured rows. True if they call for a new plan."""
        name = update.receiver
        self.check_receiver(name)
        update.check(self._ceiling.zone_count, self._ceiling.slot_count)
        if name in self._fixed:
            point: Point3 | None = self._fixed[name].position
        else:
            point = _antenna(self._traffic.vehicles[name], self._traffic.track(name).predict(now))
        return self._measured.merge(update, point, self._traffic.snapshot(now).others(name), now)

    def forget(self, name: str) -> None:
        self._measured.forget(name)

    def served(self, traffic: Snapshot, now: float) -> list[Served]:
        """Fixed receivers, then the vehicles that have an antenna and a pose or CSI."""
        served = []
        for name, receiver in self._fixed.items():
            table = self._measured.fresh(name, receiver.position, now)
            served.append(Served(name, receiver.required_snr_db, receiver.position, table))
        for name, vehicle in self._traffic.vehicles.items():
            if vehicle.antenna is None:
                continue
            prediction = traffic.located[traffic.index[name]][1] if name in traffic.index else None
            point = _antenna(vehicle, prediction)
            table = self._measured.fresh(name, point, now)
            if prediction and prediction.arrival:
                table = None
            if prediction or table:
                required = vehicle.required_snr_db
                served.append(Served(name, required, point, table, prediction, vehicle.antenna))
        return served

    def warning(self, receiver: Served, now: float) -> str:
        return self._measured.warning(receiver.name, now)


def _antenna(vehicle: Vehicle, prediction: Prediction | None) -> Point3 | None:
    if prediction is None or vehicle.antenna is None:
        return None
    pose = np.array([(prediction.x, prediction.y, prediction.yaw)])
    x, y, z = antenna_points(pose, vehicle.antenna)[0].tolist()
    return x, y, z
