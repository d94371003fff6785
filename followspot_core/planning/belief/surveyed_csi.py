"""Surveyed CSI: the survey of where a receiver is or is heading, and whether it has drifted."""

import math
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import IntArray
from followspot_core.learning.change import Drift
from followspot_core.planning.belief.estimate import ChannelEstimate
from followspot_core.planning.traffic import antenna_point
from followspot_core.radio.measured.surveys import Survey
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.site import Dock, Site
from followspot_core.site.schema import Point3
from followspot_core.tracking.track import Prediction

_SAME_HEADING = 0.35  # radians


class SurveyedCsi:
    def __init__(self, site: Site, surveys: Sequence[Survey]) -> None:
        self._site = site
        self._machines = {survey.name: survey for survey in surveys if survey.dock is None}
        self._docks = [(survey.dock, survey) for survey in surveys if survey.dock is not None]
        self._tables: dict[str, tuple[Survey, ChannelEstimate]] = {}  # by receiver, the one in use
        self._drifts: dict[Survey, Drift] = {}
        self._of_another_link: dict[str, Survey] = {}

    def for_machine(self, name: str, position: Point3, link: int) -> ChannelEstimate | None:
        return self._use(name, self._machines.get(name), position, link)

    def for_vehicle(
        self, name: str, antenna: Point3, prediction: Prediction, link: int
    ) -> ChannelEstimate | None:
        """The CSI of the dock where it stands or will next stop."""
        if not self._docks or math.isinf(prediction.arrival):
            return self._use(name, None, antenna, link)
        x, y, yaw = prediction.poses(np.array([prediction.arrival]))[0].tolist()
        fitting = [pair for pair in self._docks if _fits(pair[0], x, y, yaw)]
        if not fitting:
            return self._use(name, None, antenna, link)
        dock, survey = min(
            fitting,
            key=lambda pair: (pair[1].access_point != link, math.dist(pair[0].position, (x, y))),
        )
        point = antenna_point(*dock.position, yaw if dock.yaw is None else dock.yaw, antenna)
        return self._use(name, survey, point, link)

    def forget(self, name: str) -> None:
        self._tables.pop(name, None)
        self._of_another_link.pop(name, None)

    def observe(self, name: str, slots: IntArray, power_dbm: float) -> None:
        """A reading by a receiver that stands where it was surveyed, under `slots`."""
        survey, _ = self._tables[name]
        if survey not in self._drifts:
            self._drifts[survey] = Drift(survey, self._site.for_link(survey.access_point))
        self._drifts[survey].observe(slots, power_dbm)

    def warning(self, name: str) -> str:
        if survey := self._of_another_link.get(name):
            surveyed = self._site.radio.listed[survey.access_point].name
            return f"it is not on {surveyed}, so the survey of {survey.name} is not used"
        drift = self._drifts.get(self._tables[name][0]) if name in self._tables else None
        return drift.warning if drift else ""

    def _use(
        self, name: str, survey: Survey | None, point: Point3, link: int
    ) -> ChannelEstimate | None:
        self._of_another_link.pop(name, None)
        if survey is None or survey.access_point != link:
            self.forget(name)
            if survey is not None:
                self._of_another_link[name] = survey
            return None
        known = self._tables.get(name)
        if known is None or known[0] is not survey or known[1].point != point:
            # A survey is taken to have had a clear hall.
            table = ChannelEstimate(
                "surveyed",
                survey.direct,
                survey.reflected,
                point,
                NO_VEHICLES,
                allowed=survey.allowed,
            )
            self._tables[name] = survey, table
        return self._tables[name][1]


def _fits(dock: Dock, x: float, y: float, yaw: float) -> bool:
    facing = dock.yaw is None or abs(math.remainder(yaw - dock.yaw, math.tau)) <= _SAME_HEADING
    return facing and math.dist(dock.position, (x, y)) <= dock.radius
