"""The placement that is worth most over a horizon, after paying for its travel.

A sample's worth is its SNR in dB, times the seconds that it stands for. With a required SNR, a dB
below the requirement counts for much more than a dB above it.
"""

import numpy as np

from followspot_core.arrays import Array, ComplexArray, FloatArray, IntArray
from followspot_core.placement.alignment import align

_DB = 10 / np.log(10)
_SURPLUS = 0.25  # the worth of a dB far above the requirement
_SHORTFALL = 8.0  # and what is added to it far below
_CUSHION = 10**0.1
FADING = 0.56  # exp(-Euler's constant): the mean dB of Rayleigh fading, as a share of its power
_LEAST_GAIN = 1e-3
_MOST_ROUNDS = 40
_ALIGNED = 16


def mean_power(direct: Array, reflected: Array, slots: IntArray) -> FloatArray:
    """(S,) under `slots` (M,), over the tones of `direct` (S, F) and `reflected` (S, F, M, L)."""
    heard = direct + reflected[:, :, np.arange(len(slots)), slots].sum(axis=2)
    power: FloatArray = (np.abs(heard) ** 2).mean(axis=1).astype(float)
    return power


def worth_db(power: FloatArray, needed: FloatArray | float) -> FloatArray:
    """The worth of a second at each `power`, up to a constant. `needed` broadcasts against it."""
    lack = np.minimum(needed * _CUSHION / power, 1e30)
    level = np.where(np.asarray(needed) > 0, _SURPLUS, 1) * np.log(power)
    worth: FloatArray = _DB * (level - _SHORTFALL / 3 * np.log1p(lack**3))
    return worth


class Objective:
    """`direct` (S, F), `reflected` (S, F, M, L), `unknown` power (S,) and `weights` (S,).

    A sample's power is the mean over its F tones. With one tone, that axis may be left out.

    `needed` (S,) is the power gain |h|^2 that meets a sample's requirement, or 0 without one.
    `spread` (S, M, L) is power of unknown phase that comes with each slot.
    """

    def __init__(
        self,
        direct: ComplexArray,
        reflected: ComplexArray,
        unknown: FloatArray,
        weights: FloatArray,
        needed: FloatArray,
        spread: FloatArray | None = None,
    ) -> None:
        # Each sample gets its own unit, so that single precision serves CSI of any scale.
        shape = reflected.shape[-2:]
        direct = direct.reshape(len(weights), -1)
        reflected = reflected.reshape(*direct.shape, *shape)
        self._tones = direct.shape[1]
        reach = np.abs(direct) + np.abs(reflected).max(axis=3).sum(axis=2)
        unit = reach.max(axis=1) + np.sqrt(unknown) + 1e-150
        self._direct = (direct.T / unit).astype(np.complex64).ravel()
        paths = np.ascontiguousarray(reflected.transpose(2, 3, 1, 0) / unit, np.complex64)
        self._paths = paths.reshape(*shape, -1)
        self._coherent = len(self._direct)
        if spread is not None:  # it adds up as the paths do, so it rides along behind them
            extra = (FADING * spread.transpose(1, 2, 0) / unit**2).astype(np.complex64)
            self._paths = np.concatenate([self._paths, extra], axis=2)
            self._direct = np.append(self._direct, np.zeros(len(unit), np.complex64))
        self._floor = (FADING * unknown / unit**2 + 1e-7).astype(np.float32)
        self._demanding = bool(needed.any())
        self.needed = np.minimum(needed / unit**2, 10.0).astype(np.float32)
        self._level = (weights * _DB * np.where(needed > 0, _SURPLUS, 1)).astype(np.float32)
        self._shortfall = (weights * _DB * _SHORTFALL / 3).astype(np.float32)
        self._zones = np.arange(shape[0])

    def heard(self, slots: IntArray) -> Array:
        """(..., F S) for placements `slots` (..., M)."""
        heard: Array = self._direct + self._paths[self._zones, slots].sum(axis=-2)
        return heard

    def power(self, heard: Array) -> Array:
        """(..., S) in each sample's own unit, as `needed` is, of sums `heard` (..., F S)."""
        sums, spread = heard[..., : self._coherent], heard[..., self._coherent :]
        power: Array = sums.real**2 + sums.imag**2
        if self._tones > 1:
            power = power.reshape(*power.shape[:-1], self._tones, -1).mean(axis=-2)
        total: Array = power + self._floor
        return total + spread.real if spread.size else total

    def worth(self, heard: Array) -> Array:
        """dB seconds, up to a constant, of sums `heard` (..., F S)."""
        power = self.power(heard)
        worth: Array = np.log(power) @ self._level
        if self._demanding:
            lack = self.needed * _CUSHION / power
            worth -= np.log(1 + lack * lack * lack) @ self._shortfall
        return worth

    def best(self, start: IntArray, costs: FloatArray, tries: int = 2) -> IntArray:
        """Climb from `start` and from the `tries` best aligned placements. `costs` is (M, L)."""
        aligned = self._aligned(costs)
        values = self.worth(self.heard(aligned)) - costs[self._zones, aligned].sum(axis=1)
        _, distinct = np.unique(-values, return_index=True)
        best, value = self.climb(start, costs)
        for other in aligned[distinct[:tries]]:
            slots, reached = self.climb(other, costs)
            if reached > value + 10 * _LEAST_GAIN:
                best, value = slots, reached
        return best

    def climb(self, start: IntArray, costs: FloatArray) -> tuple[IntArray, float]:
        """A placement that no single move improves, and its worth less its costs.

        Each round ranks every zone's best move, and makes as many of them as are best together.
        """
        slots, zones = start.copy(), self._zones
        for _ in range(_MOST_ROUNDS + len(zones)):
            held = self._paths[zones, slots]
            heard = self._direct + held.sum(axis=0)
            worth, paid = self.worth(heard), costs[zones, slots]
            gains = self.worth(self._paths + (heard - held)[:, None]) - worth - costs
            gains += paid[:, None]
            gains[zones, slots] = 0
            choice = gains.argmax(axis=1)
            gain = gains[zones, choice]
            order = np.argsort(-gain)[: int((gain > _LEAST_GAIN).sum())]
            if not len(order):
                break
            sums = heard + (self._paths[order, choice[order]] - held[order]).cumsum(axis=0)
            together = self.worth(sums) - (costs[order, choice[order]] - paid[order]).cumsum()
            made = order[: together.argmax() + 1]
            slots[made] = choice[made]
        return slots, float(worth - paid.sum())

    def _aligned(self, costs: FloatArray) -> IntArray:
        """(B, M) placements, each of which lines all zones up with one of the strongest paths."""
        (zones, slots, _), samples = self._paths.shape, self._coherent
        paths = self._paths.reshape(zones * slots, -1)[:, :samples]
        level = np.tile(self._level / self._tones, self._tones)
        strongest = np.argsort(np.abs(paths) @ -level)[:_ALIGNED]

        def in_phase(sums: Array) -> Array:
            size = np.abs(sums) + 1e-9
            pull = sums.conj() / size * (level * 2 / np.maximum(size, 0.5))
            scores: Array = (pull @ paths.T).real.reshape(-1, zones, slots) - costs
            return scores

        first = paths[strongest] + self._direct[:samples]
        return align(first, in_phase, lambda aligned: self.heard(aligned)[:, :samples])[0]
