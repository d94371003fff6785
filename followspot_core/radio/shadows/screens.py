"""A box as a ray meets it: a screen with knife edges, by blockage model B of 3GPP TR 38.901."""

import numpy as np

from followspot_core.arrays import Array


def screen(
    along: Array,
    aside: Array,
    turn: Array,
    sizes: tuple[Array, Array, Array],
    run: Array,
    slope: Array,
    wavelength: float,
) -> tuple[Array, Array, Array]:
    """The standard's F of each side edge, and (Fh1 + Fh2): a screen takes (left + right) * upright.

    The ray runs from 0 to `run` on its own level axis, rising by `slope`. The box is at (`along`,
    `aside`) and turned by `turn`. Its `sizes` are half its length, half its width, and how far its
    top is above the ray's start.
    """
    length, width, top = sizes
    at, half = _place(along, aside, turn, length, width, run, slope)
    stretch = np.hypot(1, slope)  # from lengths on the floor to lengths along the ray
    before, after, above = at * stretch, (run - at) * stretch, (top - at * slope) / stretch

    def edge(cover: Array) -> Array:
        detour = cover**2 * sum(1 / (np.hypot(d, cover) + d + 1e-9) for d in (before, after))
        angle: Array = np.arctan(np.pi / 2 * np.sqrt(np.pi / wavelength * detour))
        return np.sign(cover) * angle / np.pi

    fresnel = np.sqrt(wavelength * before * after / (before + after)) + 1e-9
    clearance = np.maximum(np.abs(aside) - half, -above)
    ends = np.minimum(np.minimum(before, after) / wavelength, 1)  # no jump as it passes an end
    upright = (edge(above) + 0.5) * np.clip(2 - clearance / fresnel, 0, 1) * ends
    return edge(half - aside), edge(half + aside), upright


def _place(
    along: Array, aside: Array, turn: Array, length: Array, width: Array, run: Array, slope: Array
) -> tuple[Array, Array]:
    """Where on the ray a box's screen stands, and its half width. Sizes are half sizes.

    The ray runs from 0 to `run` on its own axis; the box is at (`along`, `aside`), turned by
    `turn`. A box with an end of the ray over its footprint carries that antenna and is put at 0.
    """
    cos, sin = np.cos(turn), np.sin(turn)
    cos, sin = (np.where(np.abs(part) < 1e-6, 1e-6, part) for part in (cos, sin))
    first, second = aside * sin / cos, -aside * cos / sin  # where it crosses the box's two axes
    first_half, second_half = length / np.abs(cos), width / np.abs(sin)
    enter = along + np.maximum(first - first_half, second - second_half)
    leave = along + np.minimum(first + first_half, second + second_half)
    # A sloping ray is cut most deeply at the lower end of its way through the box.
    at = (enter + leave - np.abs(leave - enter) * np.clip(slope * 20, -1, 1)) / 2
    depth = length * np.abs(cos) + width * np.abs(sin)
    at = np.clip(np.clip(at, along - depth, along + depth), 0, run)
    carries = ((enter <= 0) & (leave >= 0)) | ((enter <= run) & (leave >= run))
    return np.where(carries, 0, at), length * np.abs(sin) + width * np.abs(cos)
