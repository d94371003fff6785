"""Draws from a posterior, and what they say of placements: how good, and how informative."""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, ComplexArray, FloatArray, IntArray
from followspot_core.learning.likelihood import FLOOR
from followspot_core.placement.alignment import align
from followspot_core.placement.objective import Objective

_PHASES = np.array([1, 1j, -1, -1j], np.complex64)
_QUANTILES = np.array([-1.5, -0.67, -0.21, 0.21, 0.67, 1.5]) * 1.11  # of a unit normal
_UNRELATED = 4.0  # draws, in effect: resampling makes them kin
_NOISE_VARIANCE = 0.6  # dB squared, of one trial


@dataclass(frozen=True, eq=False)
class Draws:
    """K channels: `direct` (K, F), `table` (K, M, L), and each zone's `delays` (F, M)."""

    direct: Array
    table: Array
    delays: Array

    def shadowed(self, shadows: FloatArray) -> "Draws":
        """With each zone's path, and last the direct one, scaled by `shadows` (M + 1,)."""
        scale = shadows.astype(np.float32)
        return Draws(self.direct * scale[-1], self.table * scale[:-1, None], self.delays)

    def heard(self, placements: IntArray) -> Array:
        """(K, C, F) for `placements` (C, M)."""
        chains, zones, _ = self.table.shape
        paths = self.table[:, np.arange(zones), placements].reshape(-1, zones)
        heard: Array = self.direct[:, None] + (paths @ self.delays.T).reshape(
            chains, len(placements), -1
        )
        return heard

    def levels_db(self, placements: IntArray) -> FloatArray:
        """(K, C) for `placements` (C, M)."""
        heard = self.heard(placements)
        levels: FloatArray = 10 * np.log10(
            (heard.real**2 + heard.imag**2).mean(axis=2) + FLOOR, dtype=float
        )
        return levels

    def slopes_db(self, chains: IntArray) -> FloatArray:
        """(C, M, L) dB that each slot is worth to each of `chains`, near that chain's optimum."""
        direct, table = self.direct[chains, None], self.table[chains]
        lined_up = (np.abs(table).mean(axis=2) @ self.delays.T)[:, None] * _PHASES[:, None]
        heard = np.concatenate([direct, lined_up], axis=1)
        rows, zones = np.arange(len(chains)), np.arange(table.shape[1])
        _, heard = align(
            heard,
            lambda sums: ((sums.conj() @ self.delays)[..., None] * table[:, None]).real,
            lambda slots: direct + table[rows[:, None, None], zones, slots] @ self.delays.T,
        )
        power = (heard.real**2 + heard.imag**2).sum(axis=2)
        best = power.argmax(axis=1)
        pull = heard[rows, best].conj() @ self.delays / (power[rows, best, None] + FLOOR)
        slopes: FloatArray = (pull[..., None] * table).real * (20 / np.log(10))
        return slopes

    def best(self, start: IntArray) -> IntArray:
        """The placement (M,) with the highest mean in dB."""
        count, paths = len(self.direct), self.table[:, None] * self.delays[..., None]
        objective = Objective(
            self.direct, paths, np.full(count, FLOOR), np.ones(count), np.zeros(count)
        )
        return objective.best(start, np.zeros(self.table.shape[1:]))

    def moments(self) -> tuple[ComplexArray, ComplexArray, float, FloatArray]:
        """Means of `direct` (F,) and `table` (M, L), then their variances.

        No reading tells a draw's overall phase, so the draws are first turned to agree.
        """
        tones = self.direct.shape[1]
        share = self.table.shape[2] / tones  # the direct path is heard under every slot
        flat = np.hstack(
            [self.direct * share**0.5, self.table.reshape(len(self.table), -1)]
        ).astype(complex)
        mean = flat[np.abs(flat @ flat.conj().T).sum(axis=1).argmax()]
        for _ in range(3):
            flat *= np.exp(-1j * np.angle(flat @ mean.conj()))[:, None]
            mean = flat.mean(axis=0)
        shape, powers = self.table.shape[1:], (np.abs(flat) ** 2).mean(axis=0)
        # Related draws agree a little by chance, and a move for that would be wasted.
        rows, doubts = mean[tones:].reshape(shape), flat.var(axis=0)[tones:].reshape(shape)
        by_chance = doubts.sum(axis=1) / _UNRELATED / ((np.abs(rows) ** 2).sum(axis=1) + 1e-30)
        rows *= np.maximum(1 - by_chance, 0)[:, None]
        variance = np.maximum(powers - np.abs(mean) ** 2, 0)
        return (
            mean[:tones] / share**0.5,
            mean[tones:].reshape(shape),
            float(variance[:tones].mean() / share),
            variance[tones:].reshape(shape),
        )


def knowledge_gradient(
    levels: FloatArray, worths: FloatArray, caution: float = 2.0, extra_noise: float = 0.0
) -> FloatArray:
    """(C,) by how much a reading under each placement is expected to raise the best mean worth.

    `levels` and `worths` (K, C) are each draw's dB and utility. They are taken as jointly normal.
    Of each squared covariance, `caution` times what independent draws show by chance is ignored.
    `extra_noise` is the dB squared by which the reading is noisier than a clean radio's.
    """
    means = worths.mean(axis=0)
    levels = levels - levels.mean(axis=0)
    # Only the differences from the present best matter, and they scatter less.
    leads = worths - worths[:, means.argmax(), None] - (means - means.max())
    covariance = leads.T @ levels / len(levels)
    by_chance = caution * np.outer(leads.var(axis=0), levels.var(axis=0)) / len(levels)
    covariance = np.sign(covariance) * np.sqrt(np.maximum(covariance**2 - by_chance, 0))
    shifts = covariance / np.sqrt(levels.var(axis=0) + _NOISE_VARIANCE + extra_noise)
    after = (means[:, None, None] + shifts[..., None] * _QUANTILES).max(axis=0).mean(axis=1)
    gains: FloatArray = after - means.max()
    return gains
