"""What is believed of each head's unknown offset of aim, from signal levels alone.

The offset is the pair of angles by which the panel leans on its head. Each head has a posterior on
a grid of offsets, and of factors on its modelled power. A grid suits it: an offset of a few degrees
puts the receiver outside the beam, where no slope leads back.

Readings come in runs of a few seconds, during which the heads are aimed a little differently from
moment to moment. With the phases random, a reading is Gamma distributed about the sum of all
powers. The level of a run as a whole is left open, since the model may be 10 dB out, so what
counts is how the readings rise and fall with the aims. Each head is judged with the others at
their posterior means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.beams import lobe

_GRID = np.radians(np.arange(-9, 9.1, 0.5)).astype(np.float32)
_FACTORS = np.array([0.1, 0.3, 0.7, 1.6], np.float32)
_FACTOR_PRIOR = np.array([0.15, 0.3, 0.35, 0.2], np.float32)
# Of a head's path against the others at a stop, where the slots have mostly aligned them.
_COSINES = np.array([0.95, 0.55, 0.0, -0.55, -0.95], np.float32)
_COSINE_PRIOR = np.array([0.4, 0.25, 0.15, 0.1, 0.1], np.float32)
_KNOCK = math.radians(4.0)  # the spread of where a knock may leave a head
_HAZARD = 2e-3  # of a knock, in each run
_TRUST = 0.9  # in a run's evidence, since the others' errors are in it too
_WILDEST = 8.0  # times the expected power; a reading above it counts as that
_LEAST_SHARE = 0.03  # of a run's power, for a head to be judged by it
SURE = math.radians(0.7)  # a spread that costs about 1 dB
_KNOCKED, _LOST, _LADDER = map(math.radians, (2.0, 2.0, 6.0))
_REMEMBERED = 0.9995  # of a knock, after each run; its warning ends after some hours of service
_TYPICAL_WIDTH = math.radians(1.5)


@dataclass(frozen=True)
class AimRecord:
    """What is remembered of a head: its `offset`, the `spread` of the belief about it, and the
    `factor` on its modelled power. `settled` is the offset that it has long been sure of."""

    zone: int
    offset: tuple[float, float]
    spread: float
    factor: float
    settled: tuple[float, float] | None = None

    @property
    def warning(self) -> str:
        """Why someone should go up and look at the head, or nothing."""
        if self.spread > _LOST:
            return "has lost its aim, and may have been knocked" if self.settled else ""
        size, moved = math.hypot(*self.offset), math.dist(self.offset, self.settled or self.offset)
        parts = [
            f"has moved by {math.degrees(moved):.1f} degrees since its aim was learnt"
            * (moved > max(_KNOCKED, 2 * self.spread)),
            f"is aimed {math.degrees(size):.1f} degrees off its drawing"
            * (size - self.spread > _LADDER),
        ]
        said = " and ".join(filter(None, parts))
        return said and f"{said}; that is allowed for, but check its mounting"


@dataclass(frozen=True, eq=False)
class ReadingRun:
    """N readings of one receiver, with H heads.

    `powers` (N,) are the readings as gains, `rest` (N,) what is expected without the heads, and
    `beams` (N, H) what each head would bring if aimed well. `suits` (W, N, H, 2) is the offset for
    which a head was aimed well, at W moments that a reading may describe, and `widths` (N, H, 2)
    those of its beam. A reading's variance is its mean squared over `shape`. The run's level as a
    whole is known beforehand as well as from readings whose shapes add up to `certainty`.
    """

    powers: FloatArray
    rest: FloatArray
    beams: FloatArray
    suits: FloatArray
    widths: FloatArray
    shape: float
    certainty: float = 0.0


class AimBeliefs:
    """`offsets` (H, 2) are the best to aim by, with `spreads` (H,) about them.

    `factors` (H,) are the expected factors on the heads' modelled powers.
    """

    def __init__(
        self, zones: Sequence[int], aim_error: float, records: Sequence[AimRecord]
    ) -> None:
        self._zones, count = zones, len(zones)
        self._records = {record.zone: record for record in records}  # a fixed one's is kept too
        self._wide = _normal((0.0, 0.0), _KNOCK)[..., None]
        first = _normal((0.0, 0.0), aim_error)[..., None] * _FACTOR_PRIOR
        self._grids = np.tile(first, (count, 1, 1, 1))
        self._near = lobe((_GRID[:, None] - _GRID) / _TYPICAL_WIDTH)
        self.offsets, self.spreads = np.zeros((count, 2)), np.full(count, aim_error)
        self.factors = np.full(count, float(_FACTORS @ _FACTOR_PRIOR))
        for zone, record in self._records.items():
            if zone in zones:
                self._restore(zones.index(zone), record)

    @property
    def records(self) -> list[AimRecord]:
        """Of the heads of which anything has been learnt."""
        return list(self._records.values())

    def _restore(self, head: int, record: AimRecord) -> None:
        factors = np.exp(-2 * np.log(_FACTORS / record.factor) ** 2) + 1e-3
        grid = _normal(record.offset, record.spread)[..., None] * factors
        self._grids[head] = grid / grid.sum()
        self.offsets[head], self.spreads[head] = record.offset, record.spread
        self.factors[head] = record.factor

    def draw(self, head: int, rng: np.random.Generator) -> FloatArray:
        """(2,) an offset that the head may have."""
        odds = self._grids[head].sum(axis=2).ravel().cumsum()
        cell = divmod(int(np.searchsorted(odds, rng.random() * odds[-1])), len(_GRID))
        offset: FloatArray = _GRID[list(cell)] + (rng.random(2) - 0.5) * (_GRID[1] - _GRID[0])
        return offset

    def observe(self, run: ReadingRun) -> FloatArray:
        """Take in a run of a driving receiver. Gives its readings (N,) over what was expected."""
        possible = run.beams * lobe((np.abs(run.suits[0]) - _GRID[-1]).clip(0) / run.widths).prod(2)
        shares = (possible / (run.rest + possible.sum(axis=1))[:, None]).max(axis=0)
        heads = np.flatnonzero(shares > _LEAST_SHARE).tolist()
        unit = run.rest + possible.sum(axis=1)
        patterns = [self._patterns(run, head, unit) for head in heads]
        means = [
            pattern @ (self._grids[head] @ _FACTORS).ravel()
            for head, pattern in zip(heads, patterns, strict=True)
        ]
        expected = run.rest / unit + sum(means)
        ratios = run.powers / unit / expected
        usual = float(np.median(ratios))
        powers = (np.minimum(ratios, _WILDEST * usual) * expected).astype(np.float32)
        for head, pattern, mean in zip(heads, patterns, means, strict=True):
            others = (expected - mean).astype(np.float32)[:, None]
            # The known level was noted under the true factor, so it speaks of the offset alone.
            as_aimed = pattern @ self._grids[head].sum(axis=2).ravel()
            scales = (expected[:, None] / (others + as_aimed[:, None] * _FACTORS)).mean(axis=0)
            hypotheses = zip(_FACTORS.tolist(), scales.tolist(), strict=True)
            evidence = np.stack(
                [_evidence(powers, (others + f * pattern) * s, run) for f, s in hypotheses], 1
            )
            self._update(head, evidence)
        return np.asarray(powers / expected, float)

    def observe_standing(self, run: ReadingRun, head: int) -> None:
        """Take in a run of a standing receiver, in which only `head` has turned.

        Nothing fades then, and the head's path adds to the others at some fixed, unknown phase.
        """
        level = np.exp(np.log(run.powers).mean())
        pattern = self._patterns(run, head, np.full(len(run.powers), level))
        heard = np.log(run.powers / level).astype(np.float32)[:, None, None]
        evidence = []
        for factor in _FACTORS:
            own = np.sqrt(factor * pattern)[..., None]
            usual = own.mean(axis=0)
            across = np.maximum(1 - usual**2 * (1 - _COSINES**2), 0.01)
            others = np.abs(np.sqrt(across) - usual * _COSINES)
            misfit = heard - np.log(others**2 + own**2 + 2 * others * own * _COSINES + 1e-3)
            # Student's t, so that one wild reading decides nothing.
            squares = (misfit - misfit.mean(axis=0)) ** 2 * run.shape
            evidence.append(logsumexp(-2.5 * np.log1p(squares / 4).sum(axis=0), 1, _COSINE_PRIOR))
        self._update(head, np.stack(evidence, axis=1))

    @staticmethod
    def _patterns(run: ReadingRun, head: int, unit: FloatArray) -> Array:
        """(N, offsets) the head's power under each offset of the grid, in `unit` (N,)."""
        errors = (run.suits[:, :, head, :, None] - _GRID) / run.widths[:, head, :, None]
        one, other = lobe(errors.astype(np.float32)).transpose(2, 1, 0, 3)
        scale = (run.beams[:, head] / unit / len(run.suits)).astype(np.float32)
        patterns: Array = (one.swapaxes(1, 2) @ other).reshape(len(unit), -1) * scale[:, None]
        return patterns

    def _update(self, head: int, evidence: Array) -> None:
        factors = 0.9 * self._grids[head].sum(axis=(0, 1)) + 0.1 * _FACTOR_PRIOR
        grid = (1 - _HAZARD) * self._grids[head] + _HAZARD * self._wide * factors
        grid *= np.exp(np.maximum(_TRUST * (evidence - evidence.max()), -30)).reshape(grid.shape)
        self._grids[head] = grid = grid / grid.sum()
        odds = grid @ _FACTORS
        self.factors[head], odds = odds.sum(), odds / odds.sum()
        # The aim that is expected to bring most, refined to the mean of the offsets in its beam.
        row, column = divmod(int((self._near @ odds @ self._near).argmax()), len(_GRID))
        inside = odds * np.outer(self._near[row], self._near[column])
        best = np.array([inside.sum(axis=1), inside.sum(axis=0)]) @ _GRID / inside.sum()
        # By the circle that holds most of the belief, since a knock always keeps some odds.
        radii = np.hypot(_GRID[:, None] - best[0], _GRID - best[1]).ravel()
        order = radii.argsort()
        radius = np.interp(
            1 - math.exp(-9 / 8), grid.sum(axis=2).ravel()[order].cumsum(), radii[order]
        )
        self.offsets[head], self.spreads[head] = best, radius / 1.5
        zone, offset, spread = self._zones[head], tuple(best.tolist()), float(self.spreads[head])
        settled = self._records[zone].settled if zone in self._records else None
        if spread < SURE * 0.7:
            settled = tuple((best + (np.array(settled or best) - best) * _REMEMBERED).tolist())
        self._records[zone] = AimRecord(zone, offset, spread, float(self.factors[head]), settled)


def _evidence(powers: Array, means: Array, run: ReadingRun) -> Array:
    """Log likelihoods (K,) of `powers` (N,) under `means` (N, K) times one unknown level."""
    misfit = run.shape * (powers @ (1 / means)) + run.certainty
    evidence: Array = -run.shape * np.log(means).sum(axis=0)
    evidence -= (len(powers) * run.shape + run.certainty) * np.log(misfit)
    return evidence


def _normal(mean: Sequence[float], spread: float) -> Array:
    """On the grid, and never narrower than it can show."""
    spread = max(spread, float(_GRID[1] - _GRID[0]) / 2)
    one, other = (np.exp(-np.minimum(((_GRID - at) / spread) ** 2 / 2, 30)) for at in mean)
    both: Array = np.outer(one, other) / (one.sum() * other.sum())
    return both.astype(np.float32)
