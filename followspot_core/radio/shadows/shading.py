"""How panels shade each other's legs.

Rays leave a grid of points on a panel for the leg's far end, and the leg keeps the share of them
that no other panel stops. Shadows have soft edges, so that the share is continuous.

The other panels count as standing at the centres of their slot grids: a zone's gain then depends on
its own slot alone, which is what every method of placement rests on.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.site import Site

_RAYS_A_SIDE = 3
_PAIRS_AT_ONCE = 400_000
_SPACED = (np.arange(_RAYS_A_SIDE) + 0.5) / _RAYS_A_SIDE - 0.5
_RAYS = np.stack(np.meshgrid(_SPACED, _SPACED), axis=-1).reshape(-1, 2)


def panel_shading(
    site: Site, ends: FloatArray, panels: FloatArray | None = None, axes: FloatArray | None = None
) -> Array:
    """Amplitude factors (..., M), from 0 to 1, of the legs from each panel to `ends`.

    `ends` is (..., M or 1, 3). For a path that bounces, give its image source: the panel's place
    plus the path's direction there times its length. `panels` (..., M, 3) is where each leg
    starts, by default at the centres, and `axes` (..., M, 3, 3) how the panels are turned, by
    default as they rest. An even flat grid shades nothing, and costs nothing.
    """
    ceiling = site.ceiling
    centres, count = ceiling.centres, ceiling.zone_count
    axes = ceiling.axes if axes is None else axes
    starts, ends, _ = np.broadcast_arrays(centres if panels is None else panels, ends, axes[..., 0])
    result = np.ones(starts.shape[:-1], np.float32)
    if ceiling.flat or count == 1:
        return result
    # For each set of M legs, the row of `axes` at which its panels begin.
    firsts = np.arange(0, axes.size // 9, count).reshape(axes.shape[:-3])
    sets = np.broadcast_to(firsts, result.shape[:-1]).ravel()
    size, axes = site.panel_size, axes.reshape(-1, 3, 3)
    starts, ends, flat = starts.reshape(-1, 3), ends.reshape(-1, 3), result.reshape(-1)
    step = max(1, _PAIRS_AT_ONCE // count)
    for first in range(0, len(flat), step):
        rows = slice(first, first + step)
        leg, other = _near(starts[rows], ends[rows], centres, float(np.hypot(*size)))
        leg += first
        leg, other = leg[leg % count != other], other[leg % count != other]
        if len(leg):
            turned = sets[leg // count]
            own = starts[leg], axes[turned + leg % count]
            passed = _passed(*own, ends[leg], centres[other], axes[turned + other], size)
            # Ray by ray, so that two shadows on the same spot count once.
            shaded, runs = np.unique(leg, return_index=True)
            flat[shaded] = np.minimum.reduceat(passed, runs, axis=0).mean(axis=1)
    return result


def pair_shading(
    panels: FloatArray,
    axes: FloatArray,
    ends: FloatArray,
    others: FloatArray,
    other_axes: FloatArray,
    size: tuple[float, float],
) -> Array:
    """Amplitude factors (...) of the legs from `panels` to `ends`, each past one of `others`.

    For panels that are in no site yet. Places (..., 3) and axes (..., 3, 3) broadcast, and `size`
    is `Site.panel_size`. A panel does not shade itself.
    """
    share: Array = _passed(panels, axes, ends, others, other_axes, size).mean(axis=-1)
    return np.where((panels == others).all(axis=-1), np.float32(1), share)


def _near(
    starts: FloatArray, ends: FloatArray, centres: FloatArray, diagonal: float
) -> tuple[Array, Array]:
    """Indices of each leg and of each panel that is close enough to it to matter."""
    middle = centres.mean(axis=0)  # single precision needs small numbers
    ray, start, centre = (
        part.astype(np.float32) for part in (ends - starts, starts - middle, centres - middle)
    )
    ray /= np.linalg.norm(ray, axis=1, keepdims=True) + 1e-9
    along = ray @ centre.T - (ray * start).sum(axis=1, keepdims=True)
    apart = (centre**2).sum(axis=1) - 2 * start @ centre.T + (start**2).sum(axis=1, keepdims=True)
    leg, other = np.nonzero((along > -diagonal) & (apart - along**2 < diagonal**2))
    return leg, other


def _passed(
    panels: FloatArray,
    axes: FloatArray,
    ends: FloatArray,
    others: FloatArray,
    other_axes: FloatArray,
    size: tuple[float, float],
) -> Array:
    """(..., rays) how much of each ray gets past the other panel."""
    into = np.swapaxes(other_axes, -1, -2)
    edges = axes[..., :2, :] @ into  # everything from here on is in the other panel's axes
    start = (panels - others)[..., None, :] @ into + (_RAYS * size) @ edges
    ray = (ends - others)[..., None, :] @ into - start
    rise = np.where(np.abs(ray[..., 2]) < 1e-9, 1e-9, ray[..., 2])
    at = -start[..., 2] / rise
    stopped = ((at > 1e-6) & (at < 1)).astype(np.float32)
    for axis, side in enumerate(size):
        inside = side / 2 - np.abs(start[..., axis] + at * ray[..., axis])
        stopped *= np.clip(0.5 + inside * (_RAYS_A_SIDE / side), 0, 1)
    passed: Array = 1 - stopped
    return passed
