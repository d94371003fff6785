"""Which access point each simulated radio is on."""

import math

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.simulation.hall.world import READING_PERIOD, World


class Roaming:
    """`links` (U,) are the access points that the receivers are on, by their index in the site.

    A radio starts on the strongest. It changes once another's smoothed level leads by the
    hysteresis. The levels include the panels, so what the panels do can cause a handover.
    """

    def __init__(self, world: World) -> None:
        self._settings, self._tx_power_dbm = world.site.world.roaming, world.site.radio.tx_power_dbm
        self._kept = math.exp(-READING_PERIOD / max(self._settings.averaging, 1e-9))
        self._levels: FloatArray | None = None
        self.links: IntArray = np.zeros(len(world.receivers), np.int64)
        self.handovers = 0

    def listen(self, powers: FloatArray) -> FloatArray:
        """Take `World.link_powers` (U, A), once every READING_PERIOD. Gives those in use (U,)."""
        if powers.shape[1] == 1:
            return powers[:, 0]
        rows, settings = np.arange(len(powers)), self._settings
        levels = self._tx_power_dbm + 10 * np.log10(np.maximum(powers, 1e-30))
        if self._levels is None:
            self.links = levels.argmax(axis=1)
        else:
            levels += self._kept * (self._levels - levels)
        self._levels, own = levels, levels[rows, self.links]
        leaves = levels.max(axis=1) > own + settings.hysteresis_db
        if settings.below_dbm is not None:
            leaves &= own < settings.below_dbm
        self.links = np.where(leaves, levels.argmax(axis=1), self.links)
        self.handovers += int(leaves.sum())
        heard: FloatArray = powers[rows, self.links]
        return heard
