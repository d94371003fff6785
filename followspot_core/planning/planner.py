"""The planner: observations in, targets out. The ROS node and the simulator both run this."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.learning.aims import AimRecord
from followspot_core.learning.places import Places, Record
from followspot_core.learning.prior import check_learnable
from followspot_core.planning.aiming.aimer import Aimer
from followspot_core.planning.association import UNLISTED
from followspot_core.planning.belief.by_link import Beliefs
from followspot_core.planning.display.scene import Scene
from followspot_core.planning.display.views import Viewer, vehicle_views
from followspot_core.planning.exploration.explorer import Explorer
from followspot_core.planning.exploration.learning import Learning
from followspot_core.planning.horizon import ReceiverState
from followspot_core.planning.input_checks import check_near, check_offsets, check_pose, check_zones
from followspot_core.planning.panels import Panels
from followspot_core.planning.policy import FollowPolicy
from followspot_core.planning.receivers import Receivers
from followspot_core.planning.traffic import Snapshot, Traffic
from followspot_core.radio.links import links_of
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey, load_surveys
from followspot_core.site import Site, Vehicle
from followspot_core.site.schema import Point2
from followspot_core.stages.trajectory import Trajectory
from followspot_core.tracking.vehicle import Pose, Route


class Planner:
    """Use it from one thread. `now` is seconds on any clock that does not run backwards.

    Bad input raises InputError and changes nothing. `surveys` replaces the site's CSI files, and
    `records` and `aim_records` are what an earlier planner had learnt of places and of heads.

    After each `step`, `aims` is what the heads should do from then on, or None if they all stand.
    """

    def __init__(
        self,
        site: Site,
        seed: int = 0,
        surveys: Sequence[Survey] | None = None,
        records: Sequence[Record] = (),
        aim_records: Sequence[AimRecord] = (),
    ) -> None:
        self._surveys = load_surveys(site) if surveys is None else surveys
        self._site, self._seed = site, seed
        self._near = site.radio.shortest_wavelength / 50  # a shift of a panel that changes nothing
        if site.planning.learn:
            check_learnable(site.ceiling.zone_count, site.ceiling.slot_count)
        self._links = links_of(site)
        self._places = Places(site, self._links, seed, records)
        self._belief = Beliefs(self._links, self._places.sightings if site.planning.learn else None)
        self._traffic = Traffic(site)
        self._reported: dict[int, Point2] = {}
        self._aimer = Aimer(site, self._links, seed, aim_records)
        self._has_heads = any(site.ceiling.heads)
        self._start(Panels(site))
        self._planned = False

    def _start(self, panels: Panels) -> None:
        self._panels = panels
        self._receivers = Receivers(self._site, self._links, self._traffic, self._surveys)
        self._policy = FollowPolicy(self._site, self._belief, panels, self._seed)
        self._learning = Learning(self._site, self._belief, self._places)
        self._explorer = Explorer(self._site, self._policy, panels, self._learning, self._seed)
        self._viewer = Viewer(
            self._site, self._belief, self._receivers, self._learning, self._explorer
        )
        self.aims: Trajectory | None = None
        self._goal = panels.targets
        self._revision: int | None = None
        self._urgent = False
        self._now = self._aimed = -math.inf

    def reset(self) -> None:
        """Forget all but what was learnt, for when time has gone backwards. Panels hold."""
        self._traffic.forget_poses()
        self._aimer.reset()
        self._start(Panels(self._site, self._panels.targets))
        self._revision = self._traffic.activity(0.0)[1] if self._planned else None

    def add_vehicle(self, vehicle: Vehicle) -> None:
        """Add a vehicle, or update the one of that name."""
        self._traffic.add(vehicle)

    def remove_vehicle(self, name: str) -> None:
        if name in self._traffic.vehicles:
            self._traffic.remove(name)
            self._receivers.forget(name)
            self._learning.forget(name)

    def observe_pose(self, name: str, pose: Pose, now: float) -> None:
        track = self._traffic.track(name)
        check_pose(self._site, pose)
        track.observe_pose(pose, now)

    def observe_route(self, name: str, route: Route | None, now: float) -> None:
        """The way to the next stop, or None once it is cancelled."""
        track = self._traffic.track(name)
        check_near(self._site, route.points if route else (), "route")
        track.observe_route(route, now)

    def observe_channel(self, update: CsiUpdate, now: float) -> None:
        """Some or all rows of a receiver's table. It is used once it is complete."""
        self._urgent |= self._receivers.merge(update, now)

    def observe_reading(
        self,
        name: str,
        power_dbm: float,
        now: float,
        age: float = 0.0,
        access_point: int | None = None,
        *,
        rate_mbps: float | None = None,
    ) -> None:
        """The power that a receiver heard `age` seconds ago, in a frame sent at `rate_mbps`.

        `access_point` is the one that it is on, by its index in the site, or -1 for one that the
        site does not list. Without it, the reading is of the only or the likeliest one.
        """
        self._receivers.check_receiver(name)
        if not math.isfinite(power_dbm):
            raise InputError("the reading is not finite")
        self._receivers.association.check(access_point)
        reading = None
        if access_point != UNLISTED:
            reading = self._learning.hear(name, power_dbm, now, age, rate_mbps)
        if self._receivers.associate(name, access_point, now):
            self._learning.roamed(name, now)
            self._aimer.distrust(name)
            self._urgent = True
        if access_point == UNLISTED:
            return
        habits, stay = self._learning.radios[name].habits, self._learning.stays.get(name)
        if habits.frozen or (stay and stay.deaf):
            self._aimer.distrust(name)
        elif reading and self._has_heads:
            self._aimer.hear(name, reading, habits)
        panels = self._panels
        if not self._surveys or not panels.at_rest(now, self._site.planning.reading_lag + age):
            return
        astray = self._offsets(now) - panels.slides.slots[panels.targets]
        if np.abs(astray).max() <= self._near and not self._learning.still.homing:
            self._receivers.check_drift(name, panels.targets, power_dbm, now)

    def observe_stages(self, offsets: Mapping[int, Point2], now: float) -> None:
        """Where some zones' panels are, in metres from their slot 0."""
        check_offsets(self._site, offsets)
        self._reported.update(offsets)
        stuck = self._policy.stuck
        for zone in stuck.keys() & offsets.keys():
            if math.dist(stuck[zone], offsets[zone]) > self._near:
                stuck[zone], self._revision = offsets[zone], None

    def observe_aims(self, aims: Mapping[int, Point2], time: float) -> None:
        """The pan and tilt of some zones' heads, as they were at `time`."""
        self._aimer.observe(aims, time)

    def set_stuck(self, zones: Iterable[int]) -> None:
        """The zones that cannot move. Their panels count where they were last reported."""
        zones = set(zones)
        check_zones(self._site, zones)
        if zones != self._policy.stuck.keys():
            offsets = self._offsets(self._now).tolist()
            self._policy.stuck = {zone: (offsets[zone][0], offsets[zone][1]) for zone in zones}
            self._aimer.set_stuck(zones)
            self._urgent = True

    def set_homing(self, homing: bool) -> None:
        """Whether any stage is homing. Its panel is then not where it was last reported."""
        self._learning.still.homing = homing

    def step(self, now: float) -> IntArray | None:
        """The targets (M,), or None until there has been a receiver to serve.

        It plans only when something has changed. CSI growing old is no change.
        """
        self._now, panels, due = now, self._panels, self._policy.pace.is_due(now)
        self.aim(now)
        if self._site.planning.learn and self._learn(now):
            return panels.targets.copy()
        driving, revision = self._traffic.activity(now)
        replan = self._urgent or (due and (driving or revision != self._revision))
        if replan or (not np.array_equal(self._goal, panels.targets) and panels.at_rest(now)):
            traffic = self._traffic.snapshot(now)
            served = self._learning.applied(self._served(traffic, now))
            self._urgent, self._revision = False, revision
            if served:
                if replan:
                    self._goal = self._policy.goal(served, traffic, self._goal, now)
                    self._goal = self._explorer.guarded(served, traffic, self._goal, now)
                    self._policy.pace.planned(now)
                    self._planned = True
                targets = None
                if self._explorer.due(traffic.moving, now):
                    targets = self._explorer.begin(served, traffic, self._goal, now)
                if targets is None:
                    targets = self._policy.next_targets(self._goal, served, traffic, now)
                panels.command(targets, now)
            else:
                self._goal = panels.targets
        return panels.targets.copy() if self._planned else None

    def scene(self, now: float) -> Scene:
        traffic = self._traffic.snapshot(now)
        served = self._learning.applied(self._served(traffic, now))
        receivers = self._viewer.receivers(served, traffic, self._offsets(now), now)
        return Scene(receivers, vehicle_views(self._traffic, traffic), self._aimer.views)

    @property
    def records(self) -> list[Record]:
        """What has been learnt. They never change, so another thread may write them."""
        return self._places.records

    @property
    def aim_records(self) -> list[AimRecord]:
        """The same of the heads."""
        return self._aimer.calibration.beliefs.records

    def _served(self, traffic: Snapshot, now: float) -> list[ReceiverState]:
        return self._aimer.attended(self._receivers.served(traffic, now))

    def aim(self, now: float) -> None:
        """Renew `aims`, as `step` does, for a caller that sends them before slots are chosen."""
        if not self._has_heads or now == self._aimed:
            return
        self._aimed = now
        before = self._aimer.serving
        served = self._receivers.served(self._traffic.snapshot(now), now)
        sliding, landed = self._panels.sliding(now)
        slid = now if self._explorer.trial is not None else landed
        self.aims = self._aimer.step(served, sliding, slid, now)
        self._panels.turning = self._aimer.turning_zones
        self._urgent |= self._aimer.serving != before

    def _learn(self, now: float) -> bool:
        """Take in the readings. True while a trial has the panels."""
        self._learning.still.update(self._offsets(now), list(self._policy.stuck), now)
        traffic, was_trying = self._traffic.snapshot(now), self._explorer.trial is not None
        served = self._served(traffic, now)
        # A stop that no pose has confirmed is served, but nothing is learnt of it.
        placed = [r for r in served if not (r.prediction and self._traffic.track(r.name).presumed)]
        placed = [r for r in placed if not self._receivers.association.is_unlisted(r.name)]
        news = self._learning.listen(placed, traffic, now)
        trying = self._explorer.goes_on(served, now)
        if news or (was_trying and not trying) or self._explorer.refilled(now):
            self._explorer.note_news()
            self._urgent = True
        return trying

    def _offsets(self, now: float) -> FloatArray:
        """(M, 2) as the drivers last reported them, and by reckoning where none has."""
        offsets = self._panels.offsets(now)
        for zone, offset in (self._reported | self._policy.stuck).items():
            offsets[zone] = offset
        return offsets
