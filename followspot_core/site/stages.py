"""The `stages` section: how each zone's stage is wired, and where its slots lie on its axes."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

from followspot_core.site.ceiling import Ceiling
from followspot_core.site.head import Head
from followspot_core.site.head_axes import End, Joint, JointKeys, joint_keys, missing_keys
from followspot_core.site.schema import Invalid, Point2, key, later

EMULATED = "emulated"
Protocol = Literal["grbl", "tmcl", "mems"]
Travel = tuple[Point2, Point2]
_DEFAULT_BAUD = {"grbl": 115_200, "tmcl": 9_600, "mems": 115_200}
_MILLIMETRES = (1000.0, 1000.0)
_EMULATED_JOINTS = {
    "pan": JointKeys(axis="A", zero=0.0, direction=1, scale=1.0),
    "tilt": JointKeys(axis="B", zero=0.0, direction=1, scale=1.0),
}
_EMULATED_MICROSTEPS = (200_000.0, 200_000.0)


@dataclass(frozen=True)
class Mems:
    """A mirror's limits, from its data sheet. Wrong ones destroy it, so none has a default."""

    bias_v: float = key(above=0, at_most=200)
    max_difference_v: float = key(above=0)
    filter_hz: int = key(at_least=1, at_most=50_000)
    points: tuple[Point2, ...] = key(at_least=-1, at_most=1)
    slew: float = key(1.0, at_least=0.01, at_most=5)

    def __post_init__(self) -> None:
        if self.max_difference_v > 2 * self.bias_v:
            raise Invalid(
                f"must be at most twice the bias, {2 * self.bias_v:g} V", "max_difference_v"
            )


@dataclass(frozen=True)
class Stage:
    """One zone's stage, with every default filled in. Pairs are by the stage's own axes.

    `origin` and `travel` are in the stage's units, of which `scale` make a metre. Under a head,
    the slide has only the axes that its slots need, and `joints` is empty while keys are `missing`.
    """

    zone: int
    protocol: Protocol
    port: str
    baud: int
    address: int
    speed: float
    acceleration: float
    origin: Point2 | None
    direction: tuple[int, int]
    swap_axes: bool
    scale: Point2
    travel: Travel | None
    homing_timeout: float
    mems: Mems | None
    home_end: tuple[End, End] | None = None
    slide_axes: str = "XY"
    head: Head | None = None
    joints: tuple[Joint, ...] = ()
    missing: tuple[str, ...] = ()

    @property
    def axes(self) -> str:
        """The letters of the slide's axes, and then of pan and tilt."""
        return self.slide_axes + "".join(joint.axis for joint in self.joints)

    def coordinates(self, offset: Point2, origin: Point2) -> Point2:
        """Metres from slot 0 along the hall's axes, in the stage's units."""
        along = offset[::-1] if self.swap_axes else offset
        first, second = (origin[i] + along[i] * self.direction[i] * self.scale[i] for i in (0, 1))
        return first, second

    def offset(self, coordinates: Point2, origin: Point2) -> Point2:
        """The inverse of `coordinates`."""
        x, y = ((coordinates[i] - origin[i]) * self.direction[i] / self.scale[i] for i in (0, 1))
        return (y + 0.0, x + 0.0) if self.swap_axes else (x + 0.0, y + 0.0)  # never -0.0

    def misfit(self, span: Point2, origin: Point2, travel: Travel) -> str:
        """Why a slot grid of `span` metres does not fit in `travel`; empty if it does."""
        for axis, first, last, (low, high) in zip(
            "XY", origin, self.coordinates(span, origin), travel, strict=True
        ):
            if min(first, last) < low - 1e-9 or max(first, last) > high + 1e-9:
                return (
                    f"the slots run from {first:g} to {last:g} on its {axis} axis, "
                    f"but its travel is {low:g} to {high:g}"
                )
        return ""


@dataclass(frozen=True, kw_only=True)
class _Wiring:
    """The keys that stand both in `stages` and in each of its overrides."""

    protocol: Protocol | None = None
    port: str | None = None
    baud: int | None = key(None, at_least=300, at_most=4_000_000)
    address: int | None = key(None, at_least=1, at_most=255)
    speed: float | None = key(None, at_least=1e-4, at_most=100)
    acceleration: float | None = key(None, at_least=1e-3, at_most=10_000)
    origin: Point2 | None = key(None, at_least=-1e9, at_most=1e9)
    direction: tuple[Literal[1, -1], Literal[1, -1]] | None = None
    swap_axes: bool | None = None
    scale: Point2 | None = key(None, at_least=1, at_most=1e9)
    travel: Travel | None = None
    homing_timeout: float | None = key(None, above=0)
    mems: Mems | None = None
    home_end: tuple[End, End] | None = later(None)
    pan: JointKeys | None = later(None)
    tilt: JointKeys | None = later(None)


@dataclass(frozen=True, kw_only=True)
class StageOverride(_Wiring):
    zone: int = key(at_least=0)


@dataclass(frozen=True, kw_only=True)
class Stages(_Wiring):
    auto_enable: bool = False
    max_moving: int | None = key(None, at_least=1)
    overrides: tuple[StageOverride, ...] = ()

    def resolve(self, ceiling: Ceiling) -> tuple[Stage, ...]:
        """Each zone's stage: its override's keys, then this section's, then the defaults."""
        overrides = {override.zone: override for override in self.overrides}
        stages = (self._stage(zone, overrides.get(zone)) for zone in range(ceiling.zone_count))
        return tuple(self._with_head(s, ceiling, overrides.get(s.zone)) for s in stages)

    def check(self, ceiling: Ceiling) -> None:
        """Raise Invalid where these stages cannot serve `ceiling`."""
        places: dict[int, tuple[str | int, ...]] = {}
        for index, override in enumerate(self.overrides):
            if override.zone >= ceiling.zone_count:
                cause = f"the ceiling has zones 0 to {ceiling.zone_count - 1}"
                raise Invalid(cause, "overrides", index, "zone")
            if override.zone in places:
                cause = f"zone {override.zone} already has an override"
                raise Invalid(cause, "overrides", index, "zone")
            places[override.zone] = ("overrides", index)
        for stage in self.resolve(ceiling):
            if problem := _head_problem(stage) or _problem(stage, ceiling):
                name, cause = problem
                raise Invalid(f"zone {stage.zone}: {cause}", *places.get(stage.zone, ()), name)

    def _stage(self, zone: int, override: StageOverride | None) -> Stage:
        given = {
            field.name: value
            for source in (self, override)
            for field in dataclasses.fields(_Wiring)
            if (value := getattr(source, field.name, None)) is not None
        }
        protocol = given.get("protocol", "grbl")
        port = given.get("port", EMULATED).replace("{zone}", str(zone))
        port = EMULATED if port.lower() == EMULATED else port
        microsteps = _EMULATED_MICROSTEPS if port == EMULATED else (0.0, 0.0)
        return Stage(
            zone=zone,
            protocol=protocol,
            port=port,
            baud=given.get("baud", _DEFAULT_BAUD[protocol]),
            address=given.get("address", zone % 255 + 1),
            speed=given.get("speed", 1.0),
            acceleration=given.get("acceleration", 2.0),
            origin=given.get("origin"),
            direction=given.get("direction", (1, 1)),
            swap_axes=given.get("swap_axes", False),
            scale=given.get("scale", microsteps if protocol == "tmcl" else _MILLIMETRES),
            travel=given.get("travel"),
            homing_timeout=given.get("homing_timeout", 120.0),
            mems=given.get("mems"),
            home_end=given.get("home_end"),
        )

    def _with_head(self, stage: Stage, ceiling: Ceiling, override: StageOverride | None) -> Stage:
        if (head := ceiling.heads[stage.zone]) is None:
            return stage
        given = {
            name: joint_keys(
                stock if stage.port == EMULATED else None,
                getattr(self, name),
                getattr(override, name, None),
            )
            for name, stock in _EMULATED_JOINTS.items()
        }
        missing = tuple(key for name in given for key in missing_keys(name, given[name]))
        joints = (Joint(name, getattr(head, name), **given[name]) for name in given)
        reach = stage.coordinates(ceiling.span, (0.0, 0.0))
        return dataclasses.replace(
            stage,
            slide_axes="".join(axis for axis, length in zip("XY", reach, strict=True) if length),
            head=head,
            joints=() if missing else tuple(joints),
            missing=missing,
        )


def _problem(stage: Stage, ceiling: Ceiling) -> tuple[str, str] | None:
    """The key at fault and the cause."""
    if not stage.port:
        return "port", "give a serial port's path, or emulated"
    if stage.protocol == "mems":
        if stage.mems is None:
            return "mems", "a mirror needs bias_v, max_difference_v, filter_hz and points"
        if len(stage.mems.points) != ceiling.slot_count:
            return "mems", f"{len(stage.mems.points)} points for {ceiling.slot_count} slots"
        return None
    if not all(stage.scale):
        return "scale", "a TMCL stage needs its microsteps per metre"
    if stage.travel is not None and stage.origin is None:
        return "origin", "with `travel`, say where slot 0 lies in it"
    limit = (-(2.0**31), 2.0**31 - 1)  # of a TMCL value; far beyond any millimetre axis
    misfit = stage.misfit(ceiling.span, stage.origin or (0.0, 0.0), stage.travel or (limit, limit))
    return ("travel", misfit) if misfit else None


def _head_problem(stage: Stage) -> tuple[str, str] | None:
    if stage.head and stage.protocol != "grbl":
        cure = "use grbl, or give its mount `head: false`"
        return "protocol", f"a {stage.protocol} stage cannot turn a head; {cure}"
    for index, joint in enumerate(stage.joints, len(stage.slide_axes)):
        if joint.axis in stage.axes[:index]:
            user = "the slide" if joint.axis in stage.slide_axes else "pan"
            return joint.name, f"the {joint.axis} axis is already taken by {user}"
        if joint.travel and (misfit := joint.misfit(joint.travel)):
            return joint.name, misfit
    return None
