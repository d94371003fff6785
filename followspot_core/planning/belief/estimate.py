"""What is known of the channel at one point, from whatever evidence, and its fit to the model.

Live CSI, a survey and readings all come down to a table of gains. Each zone's row is then split
into a factor times the model's row, which carries it to other points and to panels on the move,
and a rest that only the table knows.
"""

import math
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import BoolArray, ComplexArray, FloatArray
from followspot_core.planning.display.scene import Source
from followspot_core.radio.model import Paths
from followspot_core.radio.shadows.blockage import Shadows
from followspot_core.site.schema import Point3

_LEAST_AGREEMENT = 0.3  # of a table's variance that the model must explain to be of any use


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """Mean gains, `direct` and `reflected` (M, L), for an antenna at `point` among `boxes`.

    `point` is None for a vehicle that has sent no pose. `boxes` (1, B, 6) are the other vehicles.
    A learnt estimate has `direct` (F,) at each tone, and variances. A survey may hold only while
    each zone is at a slot that is `allowed` (M, L).
    """

    source: Source
    direct: complex | ComplexArray
    reflected: ComplexArray
    point: Point3 | None
    boxes: FloatArray
    direct_variance: float = 0.0
    variance: FloatArray | None = None
    allowed: BoolArray | None = None


@dataclass(frozen=True, eq=False)
class ModelFit:
    """An estimate as `factors` times the model, plus `direct` (F or 1,) and `reflected` (M, L).

    `factors` (M + 1,) has the direct path's last. `shadows` are those at the time, and
    `direct_share` is how much of `direct` really is the direct path, and so shares its shadow.
    A `wideband` fit's paths have the model's delays; others are the same across the band.
    """

    factors: ComplexArray
    direct: ComplexArray
    reflected: ComplexArray
    shadows: Shadows | None
    direct_share: float = 1.0
    wideband: bool = True


def fit(
    estimate: ChannelEstimate, paths: Paths, shadows: Shadows, modelled: BoolArray, tones: int
) -> ModelFit:
    """`paths` and `shadows` are the model's at the estimate's point; `modelled` (M,) its zones."""
    model, table = paths.reflected[0].astype(complex), estimate.reflected
    direct = np.atleast_1d(np.asarray(estimate.direct, complex))
    if estimate.source == "learned":
        # Geometry was its prior, so its rows are physical paths, each with its own error.
        sizes = (np.abs(model) ** 2 + paths.reflected_spread[0] ** 2 / 4).sum(axis=1)
        factors = (model.conj() * table).sum(axis=1) / (sizes + 1e-300)
        factors *= np.abs(factors) ** 2 * sizes > _LEAST_AGREEMENT * (np.abs(table) ** 2).sum(
            axis=1
        )
        rest = table - factors[:, None] * model
        return ModelFit(np.append(factors, 0), direct, rest, shadows, wideband=len(direct) == tones)
    scale = _agreement(model, table * modelled[:, None])
    factors, rest = np.full(len(model) + 1, scale), table - scale * model
    if estimate.source == "measured":
        return ModelFit(np.append(factors[1:], 0), direct, rest, shadows)
    # A survey fixes only each zone's differences, and one constant. That constant is the direct
    # path as far as the direct path's fading is expected to make it up.
    means = rest.mean(axis=1, keepdims=True)
    own, others = paths.direct_spread[0] ** 2, (paths.reflected_spread**2).mean(axis=2).sum()
    share = float(own / (own + others / model.shape[1] + 1e-300))
    constant = direct - scale * complex(paths.direct[0]) + means.sum()
    return ModelFit(factors, constant, rest - means, shadows, share, wideband=False)


def unplaced_fit(estimate: ChannelEstimate) -> ModelFit:
    """For an estimate with no point, of which the model can say nothing."""
    direct = np.atleast_1d(np.asarray(estimate.direct, complex))
    return ModelFit(
        np.zeros(len(estimate.reflected) + 1, complex),
        direct,
        estimate.reflected,
        None,
        wideband=False,
    )


def _agreement(model: ComplexArray, table: ComplexArray) -> complex:
    """The factor that best maps the model's differences between slots onto the table's.

    It absorbs the table's unknown phase and units, and is 0 where the two are unrelated.
    """
    model, table = (part - part.mean(axis=1, keepdims=True) for part in (model, table))
    overlap, size = complex(np.vdot(model, table)), float(np.linalg.norm(model))
    if abs(overlap) <= math.sqrt(_LEAST_AGREEMENT) * size * np.linalg.norm(table):
        return 0j
    return overlap / size**2
