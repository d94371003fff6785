"""The true channel through time: the hall as built, and as it stands after each change."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.kinematics import Heads, Slides
from followspot_core.radio import band
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.simulation.hall.built_in import BuiltInChannel
from followspot_core.site import Site

_PATHS_AT_ONCE = 30_000


class Channel(Protocol):
    def direct(self, points: FloatArray, vehicles: FloatArray) -> Array:
        """(S, F) with no panels."""

    def gains(
        self,
        points: FloatArray,
        panels: FloatArray,
        vehicles: FloatArray,
        axes: FloatArray | None = None,
    ) -> tuple[Array, Array]:
        """`direct` (S, F) and `reflected` (S, F, M, L) of one scene."""


def built_scenes(site: Site, seed: int, access_point: int = 0) -> list[Site]:
    """One link's site as built, and then after each of `world.changes`."""
    built = as_built(site, seed)
    scenes = (dataclasses.replace(built, obstacles=o) for o in site.world.scenes(site.obstacles))
    return [scene.for_link(access_point) for scene in scenes]


class TrueChannel:
    """One of `channels` for each scene of the `built` site.

    `tones` (F,) are those of the site as built, which may have one more or less than as drawn.
    """

    def __init__(self, built: Site, channels: Sequence[Channel]) -> None:
        self._channels, self.tones = channels, band.tones(built)
        self._changes = np.array([change.time for change in built.world.changes])
        self._slots, self._slides = built.ceiling.slot_positions[None], Slides(built)
        self.built, self.heads = built, Heads(built)
        slips = np.zeros((len(self._changes) + 1, built.ceiling.zone_count, 2))
        for scene, change in enumerate(built.world.changes, 1):
            for knock in change.knocks:
                slips[scene:, knock.zone] += knock.pan, knock.tilt
        self._slips = slips[:, self.heads.zones]

    @classmethod
    def built_in(cls, site: Site, seed: int, access_point: int = 0) -> "TrueChannel":
        """By the site's `radio.model`, with the same fading in every scene."""
        scenes, stream = built_scenes(site, seed, access_point), [seed, 0, access_point]
        channels = [BuiltInChannel(scene, np.random.default_rng(stream)) for scene in scenes]
        return cls(scenes[0], channels)

    def scenes(self, times: FloatArray) -> IntArray:
        """How many changes have been made by each of `times`."""
        return np.searchsorted(self._changes, times, side="right")

    def tables(
        self,
        points: FloatArray,
        boxes: FloatArray,
        scenes: IntArray,
        aims: FloatArray | None = None,
    ) -> tuple[Array, Array]:
        """`direct` (S, F) and `reflected` (S, F, M, L) at `points` (S, 3), with `boxes` about.

        The heads are at `aims` (S, H, 2), or at rest.
        """
        direct, reflected = zip(
            *(
                channel.gains(
                    points[rows], self._slots, boxes[rows], self._axes(aims, scenes, rows)
                )
                for channel, rows in self._batches(scenes, self._slots[..., 0].size)
            ),
            strict=True,
        )
        return np.concatenate(direct), np.concatenate(reflected)

    def heard(
        self, points: FloatArray, boxes: FloatArray, scenes: IntArray, joints: FloatArray | None
    ) -> Array:
        """(S, F) sums of all paths with the stages at `joints` (S, M, J), or with no panels."""
        offsets, aims = (None, None) if joints is None else self.heads.parted(joints)
        heard = np.empty((len(points), len(self.tones)), complex)
        for channel, rows in self._batches(scenes, self._slots.shape[1]):
            if offsets is None:
                heard[rows] = channel.direct(points[rows], boxes[rows])
                continue
            panels = self._slides.positions(offsets[rows, :, None])
            direct, reflected = channel.gains(
                points[rows], panels, boxes[rows], self._axes(aims, scenes, rows)
            )
            heard[rows] = direct + reflected.sum(axis=(2, 3))
        return heard

    def _axes(self, aims: FloatArray | None, scenes: IntArray, rows: slice) -> FloatArray | None:
        return None if aims is None else self.heads.axes(aims[rows] + self._slips[scenes[rows]])

    def _batches(self, scenes: IntArray, paths: int) -> Iterator[tuple[Channel, slice]]:
        step = max(1, _PATHS_AT_ONCE // paths)
        starts = np.flatnonzero(np.diff(scenes, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(scenes)], strict=False):
            for first in range(start, end, step):
                yield self._channels[scenes[start]], slice(first, min(first + step, end))
