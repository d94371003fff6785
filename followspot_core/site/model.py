"""A whole site, and the rules that span its sections."""

import copy
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import LimitError
from followspot_core.limits import MAX_VEHICLES, check_channel_size
from followspot_core.site.building import Building
from followspot_core.site.ceiling import MOST_ATOMS, Ceiling
from followspot_core.site.fleet import Fleet, VehicleRule
from followspot_core.site.floor import Dock, Lane, Obstacle, Receiver, Vehicle, check_topics
from followspot_core.site.maps.floor_plan import FloorPlan
from followspot_core.site.parsing.scalars import suggest
from followspot_core.site.planning import Planning
from followspot_core.site.radio import AccessPoint, Radio
from followspot_core.site.readings import Readings
from followspot_core.site.schema import Invalid, Point2, as_said, later
from followspot_core.site.stages import EMULATED, Stage, Stages
from followspot_core.site.world import WorldSettings

SITE_VERSION = 1
_MAP_SURROUNDINGS = 25.0  # metres
_Needy = TypeVar("_Needy", Receiver, Vehicle, VehicleRule)


@dataclass(frozen=True)
class Site:
    """One ceiling and everything under it. Lengths are metres in `frame`, angles radians."""

    radio: Radio
    ceiling: Ceiling
    version: int = SITE_VERSION
    frame: str = "map"
    stages: Stages = field(default_factory=Stages)
    planning: Planning = field(default_factory=Planning)
    receivers: tuple[Receiver, ...] = ()
    vehicles: tuple[Vehicle, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    docks: tuple[Dock, ...] = ()
    fleet: Fleet | None = None
    world: WorldSettings = field(default_factory=WorldSettings)
    building: Building | None = later(None)
    readings: Readings | None = later(None)
    lanes: tuple[Lane, ...] = later(())

    def __post_init__(self) -> None:
        if not self.frame:
            raise Invalid("the frame needs a name, such as map", "frame")
        self._check_limits()
        _check_names(receivers=self.receivers, vehicles=self.vehicles)
        _check_names(docks=self.docks)
        _check_names(lanes=self.lanes)
        try:
            _check_names(access_points=self.radio.access_points)
        except Invalid as error:
            raise Invalid(error.cause, "radio", *error.path) from None
        self._requirements_as_snr()
        if not self.ceiling.mounts:
            self.check_heights()
        check_topics(self.vehicles)
        self._check_routes()
        self._check_knocks()
        self._check_surveyed_links()
        self.world.scenes(self.obstacles)
        try:
            self.stages.check(self.ceiling)
        except Invalid as error:
            raise Invalid(error.cause, "stages", *error.path) from None

    @property
    def receiver_names(self) -> tuple[str, ...]:
        """The fixed receivers, then the vehicles that carry one."""
        carried = [vehicle for vehicle in self.vehicles if vehicle.antenna is not None]
        return (*(r.name for r in self.receivers), *(vehicle.name for vehicle in carried))

    @property
    def floor_plan(self) -> FloorPlan | None:
        """What the building's map shows within the walls, or else near the ceiling."""
        if not (self.building and (plan := self.building.floor_plan)):
            return None
        (x, y), (width, depth) = self.ceiling.origin, self.building.size or self.ceiling.size
        round_it = 0.0 if self.building.size else _MAP_SURROUNDINGS
        return plan.within((x - round_it, y - round_it, x + width + round_it, y + depth + round_it))

    @property
    def obstacle_boxes(self) -> FloatArray:
        """(B, 6) rows of x, y, yaw, length, width and height of `obstacles`, without the map's."""
        rows = [(*obstacle.position, obstacle.yaw, *obstacle.size) for obstacle in self.obstacles]
        return np.array(rows, float).reshape(-1, 6)

    @property
    def fixed_boxes(self) -> FloatArray:
        """`obstacle_boxes`, and then the map's."""
        plan = self.floor_plan
        return np.concatenate([self.obstacle_boxes, plan.boxes]) if plan else self.obstacle_boxes

    @property
    def panel_size(self) -> Point2:
        """Metres along a panel's level edge and its other one; atoms are half a wavelength wide."""
        (along, across), atom = self.ceiling.atoms, self.radio.wavelength / 2
        return self.ceiling.panel_size or (along * atom, across * atom)

    @property
    def atoms(self) -> tuple[int, int]:
        """A panel as the channel models take it: in whole half wavelengths along each edge."""
        if self.ceiling.panel_size is None:
            return self.ceiling.atoms
        along, across = (round(2 * side / self.radio.wavelength) for side in self.panel_size)
        return max(along, 1), max(across, 1)

    def for_link(self, access_point: int) -> "Site":
        """The site as one link has it: with that access point alone, at its frequency and power.

        This is what a channel model or a learner is handed. The panels keep their size in metres.
        """
        radio, link = self.radio.only(access_point), copy.copy(self)
        if radio == self.radio:
            return self
        if radio.frequency_hz != self.radio.frequency_hz:
            ceiling = copy.copy(self.ceiling)  # copies skip the rules, which the site has met
            object.__setattr__(ceiling, "panel_size", self.panel_size)
            object.__setattr__(ceiling, "atoms", Ceiling.atoms)
            object.__setattr__(link, "ceiling", ceiling)
        object.__setattr__(link, "radio", radio)
        vars(link).pop("fingerprint", None)
        return link

    @cached_property
    def zone_stages(self) -> tuple[Stage, ...]:
        return self.stages.resolve(self.ceiling)

    @property
    def has_real_stages(self) -> bool:
        return any(stage.port != EMULATED for stage in self.zone_stages)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two files that say the same, whatever their comments, layout or folder.

        A map counts by its cells, so hosts that hold different maps under one name disagree.
        """
        said = as_said(self)
        if self.floor_plan:
            said["building"]["map"] = self.floor_plan.digest
        text = json.dumps(said, sort_keys=True, default=lambda p: Path(p).name)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    def _requirements_as_snr(self) -> None:
        """`required_dbm` is another way to write `required_snr_db`, which alone is read."""

        def converted(things: tuple[_Needy, ...], *path: str) -> tuple[_Needy, ...]:
            result = list(things)
            for index, thing in enumerate(things):
                if thing.required_dbm is None:
                    continue
                if thing.required_snr_db is not None:
                    cause = "give `required_dbm` or `required_snr_db`, not both"
                    raise Invalid(cause, *path, index, "required_dbm")
                snr_db = thing.required_dbm - self.radio.noise_dbm
                result[index] = replace(thing, required_snr_db=snr_db, required_dbm=None)
            return tuple(result)

        object.__setattr__(self, "receivers", converted(self.receivers, "receivers"))
        object.__setattr__(self, "vehicles", converted(self.vehicles, "vehicles"))
        if self.fleet:
            rules = converted(self.fleet.vehicles, "fleet", "vehicles")
            object.__setattr__(self, "fleet", replace(self.fleet, vehicles=rules))

    def _check_limits(self) -> None:
        atoms = max(max(self.for_link(index).atoms) for index in range(len(self.radio.listed)))
        if atoms > MOST_ATOMS:
            cause = f"an edge of {atoms} half wavelengths is past the limit of {MOST_ATOMS}"
            raise Invalid(cause, "ceiling", "panel_size")
        if len(self.vehicles) > MAX_VEHICLES:
            cause = f"{len(self.vehicles):,} vehicles is past the limit of {MAX_VEHICLES}"
            raise Invalid(cause, "vehicles")
        ceiling = self.ceiling
        try:
            check_channel_size(len(self.receiver_names), ceiling.zone_count, ceiling.slot_count)
        except LimitError as error:
            raise Invalid(str(error), "receivers" if self.receivers else "vehicles") from None

    def check_heights(self) -> None:
        """Antennas are below an even grid. Mounts may face any way, so the roof is their limit."""
        limit, what = self.ceiling.height, "the ceiling at {:g} m, and panels reflect downwards"
        if self.ceiling.mounts and self.building and self.building.height:
            limit, what = self.building.height, "the roof at {:g} m"
        elif self.ceiling.mounts:
            limit = max(limit, float(self.ceiling.centres[:, 2].max()))
            what = "the ceiling at {:g} m; if the hall is higher, give `building.height`"
        points: list[tuple[float, tuple[str | int, ...]]] = [
            *((each.position[2], self.radio.key_of(i)) for i, each in enumerate(self.radio.listed)),
            *((r.position[2], ("receivers", i, "position")) for i, r in enumerate(self.receivers)),
            *(
                (vehicle.antenna[2], ("vehicles", i, "antenna"))
                for i, vehicle in enumerate(self.vehicles)
                if vehicle.antenna
            ),
            *(
                (rule.antenna[2], ("fleet", "vehicles", i, "antenna"))
                for i, rule in enumerate(self.fleet.vehicles if self.fleet else ())
                if rule.antenna
            ),
        ]
        for z, path in points:
            if z >= limit:
                raise Invalid(f"z = {z:g} m is not below {what.format(limit)}", *path)

    def _check_surveyed_links(self) -> None:
        names = [each.name for each in self.radio.access_points]
        for section in ("receivers", "docks"):
            for index, thing in enumerate(getattr(self, section)):
                if (name := thing.csi_access_point) not in (None, *names):
                    hint = suggest(name, names) if names else "list it under `radio.access_points`"
                    cause = f"no access point is named {name!r}; {hint}"
                    raise Invalid(cause, section, index, "csi_access_point")

    def _check_routes(self) -> None:
        names = [vehicle.name for vehicle in self.vehicles]
        for name in self.world.routes:
            if name not in names:
                hint = suggest(name, names) if names else "add it under `vehicles`"
                raise Invalid(f"no vehicle has this name; {hint}", "world", "routes", name)

    def _check_knocks(self) -> None:
        for index, change in enumerate(self.world.changes):
            for knock in change.knocks:
                if not any(self.ceiling.heads[knock.zone : knock.zone + 1]):
                    cause = f"zone {knock.zone} has no head"
                    raise Invalid(cause, "world", "changes", index, "knocks")


def _check_names(**sections: Sequence[Receiver | Vehicle | Dock | Lane | AccessPoint]) -> None:
    seen: dict[str, str] = {}
    for section, things in sections.items():
        for index, thing in enumerate(things):
            if not thing.name:
                raise Invalid("the name is empty", section, index, "name")
            if thing.name in seen:
                cause = f"{thing.name!r} is already the name of {seen[thing.name]}"
                raise Invalid(cause, section, index, "name")
            seen[thing.name] = f"{section}[{index}]"
