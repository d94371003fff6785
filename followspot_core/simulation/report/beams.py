"""Where the heads' beams truly fall during a run."""

import base64
from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.kinematics import Heads
from followspot_core.planning.display.snr_map import antenna_height
from followspot_core.planning.display.spots import beam_size, head_spots, leaning_axes
from followspot_core.simulation.result import Run, Trace

NUMBERS_A_HEAD = 2  # as costly to the page as its eight bytes at each moment
_NOWHERE = -32768
_ON_RECEIVER = 2.0  # of a beam's radii, from its axis


def true_axes(run: Run, trace: Trace, moments: IntArray) -> FloatArray | None:
    """(T, M, 3, 3) with each head's error as built, or None if no head turns."""
    if trace.aims is None:
        return None
    return leaning_axes(Heads(run.site), trace.aims[moments], run.true_leans)


def beams_json(run: Run, trace: Trace, kept: IntArray) -> dict[str, Any] | None:
    """Four little-endian int16 for each of the `kept` moments and each head: its pan in degrees,
    the x and y of its spot in `unit` metres from it, and the receiver that is there, or -1.
    """
    site, axes = run.site, true_axes(run, trace, kept)
    if axes is None or trace.aims is None:
        return None
    zones, (radius, growth) = Heads(site).zones, beam_size(site)
    centres, moments = site.ceiling.centres[zones], np.arange(len(kept))
    steps = head_spots(site, axes, antenna_height(site))[:, :, zones] - centres[:, :2]
    steepest = _lengths(steps).argmin(axis=0)
    shown = np.take_along_axis(steps, steepest[None, ..., None], axis=0)[0]
    lit, least = np.full(steepest.shape, -1), np.full(steepest.shape, _ON_RECEIVER)
    for receiver in range(len(run.receivers)):
        antennas, links = run.antennas[kept, receiver, None], trace.links[kept, receiver]
        spots = head_spots(site, axes, antennas[..., 2])[links, moments][:, zones]
        wanted = antennas - centres
        rays = np.dstack([spots - centres[:, :2], wanted[..., 2]])
        rays *= (_lengths(wanted) / np.linalg.norm(rays, axis=-1))[..., None]
        misses = _lengths(rays - wanted) / (radius + growth * _lengths(wanted))
        nearer = misses < least
        shown[nearer] = (spots - centres[:, :2])[nearer]
        lit[nearer], least[nearer] = receiver, misses[nearer]
    unit = max(0.01, float(np.hypot(*site.ceiling.size)) / 32000)
    columns = np.degrees(trace.aims[kept, :, 0]), np.nan_to_num(shown / unit, nan=_NOWHERE), lit
    table = np.rint(np.dstack(columns)).astype("<i2")
    return {
        "zones": zones.tolist(),
        "unit": unit,
        "nowhere": _NOWHERE,
        "table": base64.b64encode(table.tobytes()).decode(),
    }


def _lengths(vectors: FloatArray) -> FloatArray:
    lengths: FloatArray = np.nan_to_num(np.linalg.norm(vectors, axis=-1), nan=np.inf)
    return lengths
