"""What the simulated radios make of the power that reaches them."""

from collections import deque

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.simulation.hall.world import READING_PERIOD, World
from followspot_core.site import Site


def measured_dbm(site: Site, power_gain: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Readings of true power gains: noisy, rounded, and NaN where the radio hears nothing."""
    settings = site.world.readings
    true_dbm = site.radio.tx_power_dbm + 10 * np.log10(np.maximum(power_gain, 1e-30))
    level = true_dbm + rng.normal(0, settings.noise_db, true_dbm.shape)
    if settings.sensitivity_dbm is not None:
        level[level < settings.sensitivity_dbm] = np.nan
    step = settings.step_db
    readings: FloatArray = np.round(level / step) * step if step else level
    return readings


class Radios:
    """Every receiver's radio. They count calls and not seconds, so a timer's jitter is harmless."""

    def __init__(self, world: World, seed: int) -> None:
        self._site, self._names = world.site, world.receivers
        self._rng = np.random.default_rng([seed, 4])
        settings = world.site.world.readings
        self._every, window, self._delay = (
            round(seconds / READING_PERIOD)
            for seconds in (settings.period, settings.averaging, settings.delay)
        )
        self._window: deque[FloatArray] = deque(maxlen=max(window, 1))
        self._on_the_way: dict[int, FloatArray] = {}
        self._tick = -1

    def listen(self, power_gains: FloatArray) -> dict[str, float]:
        """Take the true gains (U,), once every READING_PERIOD. Gives the dBm that arrive now."""
        self._tick += 1
        self._window.append(power_gains)
        if self._tick % self._every == 0:
            levels = measured_dbm(self._site, np.mean(self._window, axis=0), self._rng)
            self._on_the_way[self._tick + self._delay] = levels
        if self._tick not in self._on_the_way:
            return {}
        arrived = zip(self._names, self._on_the_way.pop(self._tick).tolist(), strict=True)
        return {name: dbm for name, dbm in arrived if not np.isnan(dbm)}
