"""The `world` section: what the simulator plays. The planner never reads it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from followspot_core.site.floor import Obstacle
from followspot_core.site.parsing.scalars import suggest
from followspot_core.site.schema import Invalid, key, later
from followspot_core.site.world_route import WorldRoute

_MOST_AIM_ERROR = 0.5  # radians; any more was surely meant as degrees


@dataclass(frozen=True)
class SimulatedReadings:
    """How the simulated radios report. Times are in seconds.

    The level is measured anew every `refresh`, and repeated in between. `correlation` is that of
    its noise from one measurement to the next. The transmit power drops by `flip_db` and comes
    back, and the radio changes between antennas `antenna_spacing` metres apart, every
    `switch_period` on average. Above `backoff_above_dbm` frames go at the top rate, and
    `backoff_db` weaker. From `freeze_at` on, the level never changes.
    """

    period: float = key(0.1, at_least=0.1, at_most=3_600)
    averaging: float = key(0.0, at_least=0, at_most=600)
    delay: float = key(0.0, at_least=0, at_most=600)
    noise_db: float = key(0.5, at_least=0, at_most=100)
    step_db: float = key(1.0, at_least=0, at_most=100)
    sensitivity_dbm: float | None = key(None, at_least=-200, at_most=0)
    correlation: float = later(0.0, at_least=0, at_most=0.999)
    refresh: float = later(0.0, at_least=0, at_most=3_600)
    flip_db: float = later(0.0, at_least=0, at_most=100)
    antenna_spacing: float = later(0.0, at_least=0, at_most=0.2)
    switch_period: float = later(2.0, at_least=0.1, at_most=3_600)
    backoff_db: float = later(0.0, at_least=0, at_most=100)
    backoff_above_dbm: float | None = later(None, at_least=-200, at_most=0)
    freeze_at: float | None = later(None, at_least=0, at_most=1e9)

    def __post_init__(self) -> None:
        if self.backoff_db and self.backoff_above_dbm is None:
            cause = "needs `backoff_above_dbm`, the level above which frames go at the top rate"
            raise Invalid(cause, "backoff_db")


@dataclass(frozen=True)
class SimulatedRoaming:
    """A radio changes to an access point that leads its own by `hysteresis_db`.

    Levels are smoothed over `averaging` seconds. With `below_dbm`, it stays while above that level.
    """

    hysteresis_db: float = key(6.0, at_least=0, at_most=200)
    averaging: float = key(1.0, at_least=0, at_most=600)
    below_dbm: float | None = key(None, at_least=-200, at_most=50)


@dataclass(frozen=True)
class Knock:
    """The head of `zone` slips by `pan` and `tilt` radians, and its controller does not know."""

    zone: int = key(at_least=0)
    pan: float = key(0.0, at_least=-_MOST_AIM_ERROR, at_most=_MOST_AIM_ERROR)
    tilt: float = key(0.0, at_least=-_MOST_AIM_ERROR, at_most=_MOST_AIM_ERROR)


@dataclass(frozen=True)
class Change:
    """At `time`, the obstacles named in `remove` go and those in `add` come.

    An added obstacle takes the place of any that has its name.
    """

    time: float = key(at_least=0, at_most=1e9)
    add: tuple[Obstacle, ...] = ()
    remove: tuple[str, ...] = ()
    knocks: tuple[Knock, ...] = later(())

    def __post_init__(self) -> None:
        if not (self.add or self.remove or self.knocks):
            raise Invalid("a change needs `add` or `remove`, or `knocks`")


@dataclass(frozen=True)
class WorldSettings:
    """The three errors are standard deviations: metres along each axis, radians about each edge."""

    routes: Mapping[str, WorldRoute] = field(default_factory=dict)
    live_csi: bool = True
    outage_snr_db: float = key(10.0, at_least=-100, at_most=200)
    mount_error: float = later(0.0, at_least=0, at_most=1)
    aim_error: float = later(0.0, at_least=0)
    controller_error: float = later(0.0, at_least=0, at_most=1)
    changes: tuple[Change, ...] = later(())
    readings: SimulatedReadings = later(SimulatedReadings())
    roaming: SimulatedRoaming = later(SimulatedRoaming())

    def __post_init__(self) -> None:
        if self.aim_error > _MOST_AIM_ERROR:
            raise Invalid(
                f"must be at most {_MOST_AIM_ERROR:g} radians; "
                f"for {self.aim_error:g} degrees write {math.radians(self.aim_error):.2g}",
                "aim_error",
            )
        for index, (before, after) in enumerate(zip(self.changes, self.changes[1:], strict=False)):
            if after.time <= before.time:
                cause = f"must be later than the change before, at {before.time:g} s"
                raise Invalid(cause, "changes", index + 1, "time")

    def scenes(self, obstacles: tuple[Obstacle, ...]) -> list[tuple[Obstacle, ...]]:
        """The site's `obstacles`, then those that stand after each change.

        The path of an `Invalid` leads from the site, since the rule spans its sections.
        """
        scenes = [obstacles]
        for index, change in enumerate(self.changes):
            names = [obstacle.name for obstacle in scenes[-1]]
            for name in change.remove:
                if name not in names:
                    hint = suggest(name, names) if names else "there are no obstacles by then"
                    cause = f"no obstacle is named {name!r}; {hint}"
                    raise Invalid(cause, "world", "changes", index, "remove")
            gone = {*change.remove, *(obstacle.name for obstacle in change.add)}
            scenes.append((*(o for o in scenes[-1] if o.name not in gone), *change.add))
        return scenes
