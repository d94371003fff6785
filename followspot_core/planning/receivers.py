"""Whom there is to serve, and the best knowledge of each one's channel."""

from collections.abc import Sequence

from followspot_core.arrays import IntArray
from followspot_core.errors import InputError
from followspot_core.planning.association import Association
from followspot_core.planning.belief.live_csi import LiveCsi
from followspot_core.planning.belief.surveyed_csi import SurveyedCsi
from followspot_core.planning.horizon import ReceiverState
from followspot_core.planning.traffic import Snapshot, Traffic, antenna_point
from followspot_core.radio.links import Link
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.site import Site
from followspot_core.site.parsing.scalars import suggest
from followspot_core.site.schema import Point3
from followspot_core.tracking.track import Prediction

_UNLISTED = (
    "it is not connected, or is on an access point that the site does not list, so nothing is "
    "learnt from it; give each one, with its `bssid`, under `radio.access_points`"
)


class Receivers:
    """Measured CSI outranks surveyed CSI, which outranks the model."""

    def __init__(
        self, site: Site, links: Sequence[Link], traffic: Traffic, surveys: Sequence[Survey]
    ) -> None:
        self.association = Association(links)
        self._ceiling, self._traffic = site.ceiling, traffic
        self._fixed = {receiver.name: receiver for receiver in site.receivers}
        self._measured = LiveCsi(site)
        self._surveyed = SurveyedCsi(site, surveys)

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
        point = self._fixed[name].position if name in self._fixed else self._reported(name)
        return self._measured.merge(update, point, self._traffic.snapshot(now).others(name), now)

    def associate(self, name: str, access_point: int | None, now: float) -> bool:
        """Take a reading's access point. True if the receiver is not on the one it was thought."""
        sure = self.association.has_reported(name)
        news = self.association.report(name, access_point, now)
        if news and sure:
            self._measured.forget(name)  # CSI names no access point, and was of the last one
        return news

    def forget(self, name: str) -> None:
        self.association.forget(name)
        self._measured.forget(name)
        self._surveyed.forget(name)

    def check_drift(self, name: str, slots: IntArray, power_dbm: float, now: float) -> None:
        """Hold a reading against surveyed CSI, if its receiver stands at a surveyed place."""
        if name in self._fixed:
            position = self._fixed[name].position
            link = self.association.link(name, position, now)
            estimate = self._surveyed.for_machine(name, position, link)
        else:
            antenna = self._traffic.vehicles[name].antenna
            prediction = self._traffic.track(name).predict(now)
            if antenna is None or prediction is None or prediction.arrival:
                return
            link = self.association.link(name, _antenna(prediction, antenna), now)
            estimate = self._surveyed.for_vehicle(name, antenna, prediction, link)
        if estimate is not None:
            self._surveyed.observe(name, slots, power_dbm)

    def served(self, traffic: Snapshot, now: float) -> list[ReceiverState]:
        """Fixed receivers, then the vehicles that have an antenna and a pose or CSI."""
        served = []
        for name, receiver in self._fixed.items():
            link = self.association.link(name, receiver.position, now)
            estimate = self._measured.fresh(name, receiver.position, now)
            estimate = estimate or self._surveyed.for_machine(name, receiver.position, link)
            served.append(
                ReceiverState(
                    name, receiver.required_snr_db, receiver.position, estimate, link=link
                )
            )
        for name, vehicle in self._traffic.vehicles.items():
            if vehicle.antenna is None:
                continue
            prediction = traffic.located[traffic.index[name]][1] if name in traffic.index else None
            point = _antenna(prediction, vehicle.antenna) if prediction else None
            link = self.association.link(name, point, now)
            estimate = self._measured.fresh(name, self._reported(name), now)
            if prediction and (prediction.arrival or estimate is None):
                estimate = self._surveyed.for_vehicle(name, vehicle.antenna, prediction, link)
            if prediction or estimate:
                required = vehicle.required_snr_db
                served.append(
                    ReceiverState(
                        name, required, point, estimate, prediction, vehicle.antenna, link
                    )
                )
        return served

    def warning(self, receiver: ReceiverState, now: float) -> str:
        name = receiver.name
        if self.association.is_unlisted(name):
            return _UNLISTED
        warnings = self._surveyed.warning(name), self._measured.warning(name, now)
        return "; ".join(filter(None, warnings))

    def _reported(self, name: str) -> Point3 | None:
        """A vehicle's antenna by its poses. Only they, never a prediction, can void its CSI."""
        pose, antenna = self._traffic.track(name).reported, self._traffic.vehicles[name].antenna
        return antenna_point(*pose, antenna) if pose and antenna else None


def _antenna(prediction: Prediction, antenna: Point3) -> Point3:
    return antenna_point(prediction.x, prediction.y, prediction.yaw, antenna)
