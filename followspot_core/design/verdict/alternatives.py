"""What else the same hall could have: panels without motors, or transmitters in better places."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.brief import with_access_point, with_mounts
from followspot_core.design.designer import Designer, Layout, spread
from followspot_core.design.layout.merit import Merit, mean_weights
from followspot_core.design.layout.mounting import breaches
from followspot_core.design.layout.rays import power_from
from followspot_core.design.verdict.rating import Levels
from followspot_core.radio.model import snr_db
from followspot_core.site.schema import Point3
from followspot_core.tracing.tracer import Tracer

_SPOTS = 1000


@dataclass(frozen=True, eq=False)
class Alternative:
    """`position` is that of the moved or added transmitter."""

    kind: Literal["bolted", "moved", "second"]
    levels: Levels
    position: Point3 | None = None


def alternatives(designer: Designer, layout: Layout) -> list[Alternative]:
    """A transmitter may go wherever a panel may, and has the access point's power and no panels."""
    standing, bare = designer.standing, layout.rating.bare
    spots, power = _coverage(designer)
    levels = snr_db(designer.site, power)
    today = snr_db(designer.site, designer.lines.direct.power[standing])
    everywhere = np.ones(standing.sum(), bool)
    merit = Merit(designer.needs[standing], mean_weights(everywhere), everywhere, everywhere)

    def best(snr: FloatArray) -> tuple[Levels, Point3]:
        spot = spots[merit(snr).argmax()]
        x, y, z = spot.tolist()
        site = with_mounts(designer.site, layout.site.ceiling.mounts[:1])
        return designer.judge.bare(with_access_point(site, (x, y, z))), (x, y, z)

    moved, (added, position) = best(levels), best(np.maximum(levels, today))
    return [
        Alternative("bolted", layout.rating.bolted),
        Alternative("moved", *moved),
        Alternative("second", Levels(np.maximum(added.draws, bare.draws)), position),
    ]


def _coverage(designer: Designer) -> tuple[FloatArray, FloatArray]:
    """Spots (C, 3) for a transmitter, and its mean power gain (C, U) at the standing places."""
    site, places = designer.site, [p for p in designer.places if p.kind != "passing"]
    offered = designer.lines.candidates
    level = np.tile((0.0, 0.0, -1.0), (len(offered), 1))
    barred = np.any(list(breaches(site, designer.rules, offered, level).values()), axis=0)
    spots = spread(designer.aims.centres if barred.all() else offered[~barred], _SPOTS, [])
    if not designer.judge.traced:
        return spots, power_from(site, places, spots)
    legs = Tracer(site).legs([place.position for place in places], spots)  # traced for the design
    return spots, np.transpose([leg.power(site.radio.wavelength) for leg in legs])
