"""The simulated truth: vehicles on their routes, and the channel with its fading.

Everything is a pure function of the seed and the time, so the world node and `simulate` play the
same world.
"""

import copy
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import Array, BoolArray, ComplexArray, FloatArray, IntArray
from followspot_core.planning.traffic import antenna_points
from followspot_core.radio.links import links_of
from followspot_core.radio.shadows.blockage import BOX_COLUMNS
from followspot_core.simulation.hall.itinerary import Itinerary
from followspot_core.simulation.hall.switching import Switching
from followspot_core.simulation.hall.true_channel import TrueChannel
from followspot_core.site import Site
from followspot_core.site.schema import Point2
from followspot_core.tracking.vehicle import Pose, Route

# Seconds between messages.
POSE_PERIOD = 0.1
PLAN_PERIOD = 1.0
CSI_PERIOD = 1.0
READING_PERIOD = 0.1  # at the least: a radio samples the power this often

_SAMPLES_AT_ONCE = 1_000


class World:
    """`t` is seconds since the start. Only vehicles with a route under `world` exist.

    `receivers` names the fixed receivers, then those of the `vehicles` that have an antenna.
    `site` is as drawn. Only `channel` knows how it was built, and how it changes.

    `links` has this world for each access point alone, with one of `channels` each, and `boosts`
    level their gains. `channel`, `tables`, `gains` and `powers` are of the first access point.
    """

    def __init__(self, site: Site, seed: int = 0, channels: Sequence[TrueChannel] = ()) -> None:
        self.site = site
        routes = site.world.routes
        self.vehicles = tuple(vehicle for vehicle in site.vehicles if vehicle.name in routes)
        carried = [vehicle.name for vehicle in self.vehicles if vehicle.antenna]
        self.receivers = (*(receiver.name for receiver in site.receivers), *carried)
        self.itineraries = {
            vehicle.name: Itinerary(routes[vehicle.name], np.random.default_rng([seed, 1, index]))
            for index, vehicle in enumerate(self.vehicles)
        }
        self._antennas = Switching(
            site.world.readings.switch_period,
            len(self.receivers),
            np.random.default_rng([seed, 4, 2]),
        )
        links = links_of(site)
        channels = channels or [TrueChannel.built_in(site, seed, n) for n in range(len(links))]
        self.channel, self.boosts = channels[0], [link.boost for link in links]
        self.most_tones = max(len(channel.tones) for channel in channels)
        self.links: list[World] = [copy.copy(self) for _ in links]
        for alone, link, channel in zip(self.links, links, channels, strict=True):
            alone.site, alone.channel = link.site, channel

    @property
    def lap_time(self) -> float:
        """Seconds until every vehicle has been round once."""
        return max((itinerary.period for itinerary in self.itineraries.values()), default=0.0)

    def reports(self, since: float, until: float) -> list[tuple[float, str, Pose]]:
        """The poses that arrive in (since, until], in order, with their times and vehicles."""
        arrivals = [
            (min(arrival, until), name, pose)
            for name, itinerary in self.itineraries.items()
            for arrival, pose in itinerary.reports(since, until)
        ]
        return sorted(arrivals, key=lambda report: report[0])

    def as_poses(self, rows: FloatArray) -> dict[str, Pose]:
        """One moment's `reported_poses`, by name."""
        routes = self.site.world.routes
        return {
            name: Pose(x, y, yaw, max(routes[name].pose_error, 1e-6))  # 0 would mean "unknown"
            for name, (x, y, yaw) in zip(self.itineraries, rows.tolist(), strict=True)
        }

    def routes(self, t: float) -> dict[str, Route | None]:
        return {name: itinerary.plan(t) for name, itinerary in self.itineraries.items()}

    def csi(
        self, t: float, links: IntArray | None = None, aims: FloatArray | None = None
    ) -> dict[str, tuple[complex, ComplexArray]]:
        """Each fixed receiver's true table at one frequency, unless `world.live_csi` is off.

        `links` (U,) are the access points that the receivers are on, and `aims` (H, 2) the heads'.
        """
        fixed = self.site.receivers if self.site.world.live_csi else ()
        tables = {}
        poses = self.true_poses(np.array([t])) if fixed else np.empty(0)
        for index, receiver in enumerate(fixed):
            link = self.links[0 if links is None else links[index]]
            direct, reflected = link.gains(index, poses, t, None if aims is None else aims[None])
            tables[receiver.name] = complex(direct[0]), reflected[0].astype(complex)
        return tables

    def true_poses(self, times: FloatArray) -> FloatArray:
        """(T, V, 3) of x, y and yaw."""
        return _by_time([i.true_poses(times) for i in self.itineraries.values()], len(times))

    def typical_poses(self, times: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The same, but each from another lap: the route with errors like those to come."""
        laps = -rng.integers(1, 1000, len(times))
        itineraries = self.itineraries.values()
        return _by_time([i.true_poses(times + laps * i.period) for i in itineraries], len(times))

    def reported_poses(self, times: FloatArray) -> FloatArray:
        return _by_time([i.reported_poses(times) for i in self.itineraries.values()], len(times))

    def visits(self, vehicle: str, lap: int) -> list[tuple[Point2, FloatArray]]:
        """Each of a vehicle's stops, and its true pose (3,) there on a `lap`."""
        return self.itineraries[vehicle].visits(lap)

    def stopped(self, times: FloatArray) -> BoolArray:
        """(T, U). Fixed receivers always are."""
        stopped = np.ones((len(times), len(self.receivers)), bool)
        for index, name in enumerate(self.receivers):
            if name in self.itineraries:
                stopped[:, index] = self.itineraries[name].stopped(times)
        return stopped

    def antenna_shifts(self, times: FloatArray) -> FloatArray:
        """(T, U) metres along x from each receiver's first antenna to the one in use."""
        spacing = self.site.world.readings.antenna_spacing
        if not spacing:
            return np.zeros((len(times), len(self.receivers)))
        return np.where(self._antennas.second(times), spacing, 0.0)

    def surroundings(self, receiver: int, poses: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A receiver's antenna (T, 3) and the other vehicles (T, V, 6), for `poses` (T, V, 3)."""
        boxes = np.empty((*poses.shape[:2], BOX_COLUMNS))
        boxes[..., :3] = poses
        boxes[..., 3:] = np.reshape([vehicle.size for vehicle in self.vehicles], (-1, 3))
        for index, vehicle in enumerate(self.vehicles):
            if vehicle.name == self.receivers[receiver] and vehicle.antenna:
                boxes[:, index, 5] = 0
                return antenna_points(poses[:, index], vehicle.antenna), boxes
        position = np.array(self.site.receivers[receiver].position, float)
        return np.tile(position, (len(poses), 1)), boxes

    def tables(
        self,
        receiver: int,
        poses: FloatArray,
        times: FloatArray | float,
        aims: FloatArray | None = None,
    ) -> tuple[Array, Array]:
        """True `direct` (T, F) and `reflected` (T, F, M, L) with the vehicles at `poses` (T, V, 3).

        `times` only choose the scene. The heads are at `aims` (T, H, 2), or at rest.
        """
        scenes = self.channel.scenes(np.broadcast_to(times, len(poses)))
        fresh = news(poses, scenes, *([] if aims is None else [aims]))
        direct, reflected = self.channel.tables(
            *self.surroundings(receiver, poses[fresh]),
            scenes[fresh],
            None if aims is None else aims[fresh],
        )
        latest = fresh.cumsum() - 1
        return direct[latest], reflected[latest]

    def gains(
        self, receiver: int, poses: FloatArray, t: float = 0.0, aims: FloatArray | None = None
    ) -> tuple[Array, Array]:
        """The same at the tone nearest the carrier, as CSI has it: (T,) and (T, M, L)."""
        direct, reflected = self.tables(receiver, poses, t, aims)
        middle = direct.shape[1] // 2
        return direct[:, middle], reflected[:, middle]

    def powers(
        self, times: FloatArray, poses: FloatArray, offsets: FloatArray | None
    ) -> FloatArray:
        """(T, U) true power gains, as means over the band.

        The vehicles are at `poses` (T, V, 3), and the stages at `offsets` (T, M, J) or absent.
        """
        moving = [poses] if offsets is None else [poses, offsets]
        fresh = news(self.channel.scenes(times), self.antenna_shifts(times), *moving)
        powers = np.empty((fresh.sum(), len(self.receivers)))
        moments, step = np.flatnonzero(fresh), max(1, _SAMPLES_AT_ONCE // len(self.receivers))
        for first in range(0, len(moments), step):
            rows = moments[first : first + step]
            heard = self._heard(
                times[rows], poses[rows], None if offsets is None else offsets[rows]
            )
            powers[first : first + step] = (np.abs(heard) ** 2).mean(axis=2)
        held: FloatArray = powers[fresh.cumsum() - 1]
        return held

    def link_powers(
        self, times: FloatArray, poses: FloatArray, offsets: FloatArray | None
    ) -> FloatArray:
        """(T, U, A): `powers` from each access point, levelled."""
        powers = np.stack([link.powers(times, poses, offsets) for link in self.links], axis=2)
        scaled: FloatArray = powers * np.square(self.boosts)
        return scaled

    def _heard(self, times: FloatArray, poses: FloatArray, offsets: FloatArray | None) -> Array:
        """(T, U, F). All receivers go in one call, whose overhead is most of a moment's cost."""
        count = len(self.receivers)
        points, boxes = zip(*(self.surroundings(u, poses) for u in range(count)), strict=True)
        antennas = np.stack(points, axis=1)
        antennas[..., 0] += self.antenna_shifts(times)
        heard = self.channel.heard(
            antennas.reshape(-1, 3),
            np.stack(boxes, axis=1).reshape(len(times) * count, *boxes[0].shape[1:]),
            self.channel.scenes(times).repeat(count),
            None if offsets is None else offsets.repeat(count, axis=0),
        )
        return heard.reshape(len(times), count, -1)


def news(*series: Array) -> BoolArray:
    """(T,) True at the first moment, and wherever one of `series` (T, ...) has just changed."""
    fresh: BoolArray = np.arange(len(series[0])) == 0
    for values in series:
        fresh[1:] |= (values[1:] != values[:-1]).any(axis=tuple(range(1, values.ndim)))
    return fresh


def _by_time(poses: list[FloatArray], count: int) -> FloatArray:
    return np.stack(poses, axis=1) if poses else np.empty((count, 0, 3))
