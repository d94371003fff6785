"""Traced paths, and how they change when either end moves a little."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from followspot_core.arrays import Array, ComplexArray, FloatArray
from followspot_core.radio.aperture import phasor
from followspot_core.site.radio import SPEED_OF_LIGHT


@dataclass(frozen=True, eq=False)
class TracedPaths:
    """K paths, the strongest first, from `source` (T, 3) to each of T `targets` (T, 3).

    Every field has one row for each target, so `paths[rows]` picks targets.

    - `factor` (T, K): the product of a path's reflection and diffraction coefficients. It is 1
      for a line of sight, and 0 where a target has fewer than K paths.
    - `length` (T, K): metres.
    - `direction` (T, K, 3): the unit vector at the target, towards where the path comes from.
    - `mirror` (T, K, 3, 3): turns a step of the source into the step of its image.
    - `turns` (T, K, D, 3): where the path turns, from the source on, relative to the target.
      Unused ones are 0.
    """

    source: FloatArray
    targets: FloatArray
    factor: Array
    length: FloatArray
    direction: Array
    mirror: Array
    turns: Array

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: slice | Sequence[int] | Array) -> "TracedPaths":
        return TracedPaths(**{name: array[rows] for name, array in self.arrays().items()})

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def stacked(cls, parts: Sequence["TracedPaths"]) -> "TracedPaths":
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def images(self, source: FloatArray | None = None) -> FloatArray:
        """(T, K, 3) where each path seems to come from, with the source moved to `source`."""
        images: FloatArray = self.targets[:, None] + self.direction * self.length[..., None]
        if source is not None:
            images += np.einsum("tkij,tj->tki", self.mirror, source - self.source)
        return images

    def moved(
        self, source: FloatArray | None = None, targets: FloatArray | None = None
    ) -> "TracedPaths":
        """The same paths between ends a little way off.

        Lengths and directions are exact for reflections. No path appears or vanishes, and each
        keeps its factor and its turning points.
        """
        targets = self.targets if targets is None else np.broadcast_to(targets, self.targets.shape)
        towards = self.images(source) - targets[:, None]
        length = np.maximum(np.linalg.norm(towards, axis=-1), 1e-3)
        used = self.turns.any(axis=-1, keepdims=True)
        return TracedPaths(
            self.source if source is None else np.broadcast_to(source, self.source.shape),
            targets,
            self.factor,
            length,
            towards / length[..., None],
            self.mirror,
            np.where(used, self.turns + (self.targets - targets)[:, None, None], 0),
        )

    def gain(self, wavelength: float) -> ComplexArray:
        """(T, K) amplitude gain of each path between isotropic antennas, at the carrier."""
        spread: Array = self.factor * wavelength / (4 * np.pi * self.length)
        gain: ComplexArray = spread * phasor(self.length / -wavelength)
        return gain

    def power(self, wavelength: float) -> FloatArray:
        """(T,) the paths' summed power gain: the mean over the fading around each target."""
        total: FloatArray = (np.abs(self.gain(wavelength)) ** 2).sum(axis=1)
        return total


def delayed(length: Array, tones: FloatArray) -> Array:
    """(..., F) the phase that `length` (...) metres add at `tones` hertz from the carrier."""
    return phasor(length.astype(np.float32)[..., None] * (tones / -SPEED_OF_LIGHT).astype("f4"))


def mirrors(corners: FloatArray, diffracted: Array) -> tuple[FloatArray, FloatArray]:
    """`direction` and `mirror` of paths through `corners` (..., D + 2, 3), source first.

    A path with fewer turns repeats its target. `diffracted` (..., D) marks the turns at edges,
    which bend a bundle of rays without flipping it.
    """
    steps = np.diff(corners, axis=-2)
    heading = _unit(steps[..., 0, :])
    mirror = np.broadcast_to(np.eye(3), (*heading.shape, 3))
    for turn in range(diffracted.shape[-1]):
        step = steps[..., turn + 1, :]
        onward = np.where(np.linalg.norm(step, axis=-1, keepdims=True) > 1e-6, _unit(step), heading)
        at_edge = diffracted[..., turn, None]
        mirror = _reflected(mirror, heading * at_edge)
        mirror = _reflected(mirror, _unit(onward - np.where(at_edge, -heading, heading)))
        heading = onward
    return -heading, mirror


def _unit(vectors: FloatArray) -> FloatArray:
    unit: FloatArray = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
    return unit


def _reflected(matrix: FloatArray, normal: FloatArray) -> FloatArray:
    result: FloatArray = matrix - 2 * normal[..., None] * (normal[..., None, :] @ matrix)
    return result
