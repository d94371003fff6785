"""What the planner believes, in plain values for display."""

from dataclasses import dataclass
from typing import Literal

from followspot_core.site.schema import Point2, Point3

Source = Literal["measured", "surveyed", "learned", "model"]
Activity = Literal["driving", "learning", "holding"]


@dataclass(frozen=True)
class RadioView:
    """What a receiver's readings have shown of its radio; None where nothing is known yet.

    `noise_db` is one reading's standard deviation, and `correlation` that of two in a row. A new
    level is measured every `refresh_s`. It jumps by `jump_db` between two states, and reads
    `backoff_db` weaker at the top rate. An observation takes `listen_s`.
    """

    refresh_s: float | None
    noise_db: float | None
    correlation: float | None
    jump_db: float | None
    backoff_db: float | None
    listen_s: float | None


@dataclass(frozen=True)
class ReceiverView:
    """`snr_db` is with the panels where they are, `bare_snr_db` without any.

    `position` is None for a vehicle that has sent CSI but no pose. `measured_snr_db` is by its
    latest reading, while that is fresh. `measured_gain_db` is by readings alone: what it hears
    now, over what it first heard at this place, before anything was learnt there.
    `access_point` is the one that it is on, by its index in the site, or -1 if that is not listed.
    """

    name: str
    position: Point3 | None
    snr_db: float
    bare_snr_db: float
    required_snr_db: float | None
    source: Source
    warning: str = ""
    measured_snr_db: float | None = None
    measured_gain_db: float | None = None
    activity: Activity = "holding"
    advice: str = ""
    radio: RadioView | None = None
    access_point: int = 0


@dataclass(frozen=True)
class VehicleView:
    name: str
    x: float
    y: float
    yaw: float
    size: Point3
    stop: Point2 | None


@dataclass(frozen=True)
class HeadView:
    """The `receiver` that a head serves, if any, and what has been learnt of its aim.

    `offset` is how far its panel leans, and `spread` the doubt about that, both in radians.
    `lean` is that offset's parts towards the panel's two edges.
    """

    zone: int
    receiver: str | None
    offset: float
    spread: float
    warning: str = ""
    lean: Point2 = (0.0, 0.0)


@dataclass(frozen=True)
class Scene:
    receivers: tuple[ReceiverView, ...]
    vehicles: tuple[VehicleView, ...]
    heads: tuple[HeadView, ...] = ()
