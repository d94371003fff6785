"""What the simulated radios make of the power that reaches them."""

import math
from collections import deque

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.simulation.hall.switching import Switching
from followspot_core.simulation.hall.world import READING_PERIOD, World
from followspot_core.site import Site

_RATES_MBPS = 52.0, 65.0  # the usual one, and the top one
_RATE_DITHER_DB = 1.5  # rate control keeps probing, so near the threshold both rates are seen


def measured_dbm(site: Site, power_gain: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Readings of true power gains: noisy, rounded, and NaN where the radio hears nothing."""
    true_dbm = _true_dbm(site, power_gain)
    return _reported(site, true_dbm + rng.normal(0, site.world.readings.noise_db, true_dbm.shape))


class Radios:
    """Every receiver's radio. They count calls and not seconds, so a timer's jitter is harmless.

    `rates_mbps` has the rate of each reading that `listen` last gave, if the radios report rates,
    and `access_points` the access point that it was measured on.
    """

    def __init__(self, world: World, seed: int) -> None:
        self._site, self._names = world.site, world.receivers
        self._rng = np.random.default_rng([seed, 4])
        self._settings = settings = world.site.world.readings
        self._every, window, self._delay, self._refresh = (
            round(seconds / READING_PERIOD)
            for seconds in (settings.period, settings.averaging, settings.delay, settings.refresh)
        )
        self._window: deque[FloatArray] = deque(maxlen=max(window, 1))
        self._flips = Switching(
            settings.switch_period, len(self._names), np.random.default_rng([seed, 4, 1])
        )
        self._noise: FloatArray | None = None
        self._latest = np.empty((0, 3))
        self._on_the_way: dict[int, FloatArray] = {}
        self._tick, self._due = -1, 0.0
        self.rates_mbps: dict[str, float] = {}
        self.access_points: dict[str, int] = {}

    def listen(self, power_gains: FloatArray, links: IntArray | int = 0) -> dict[str, float]:
        """Take the true gains (U,), once every READING_PERIOD. Gives the dBm that arrive now.

        `links` (U,) are the access points that the receivers are on.
        """
        self._tick += 1
        self._window.append(power_gains)
        if self._tick % self._every == 0:
            if self._tick >= self._due:
                self._measure(self._tick * READING_PERIOD, links)
            self._on_the_way[self._tick + self._delay] = self._latest
        rows = self._on_the_way.pop(self._tick, np.empty((0, 3))).tolist()
        arrived = {n: r for n, r in zip(self._names, rows, strict=False) if not math.isnan(r[0])}
        self.rates_mbps = {name: rate for name, (_, rate, _) in arrived.items() if rate}
        self.access_points = {name: int(link) for name, (*_, link) in arrived.items()}
        return {name: dbm for name, (dbm, *_) in arrived.items()}

    def _measure(self, time: float, links: IntArray | int) -> None:
        settings, dbm = self._settings, _true_dbm(self._site, np.mean(self._window, axis=0))
        noise, rates = self._rng.normal(0, settings.noise_db, dbm.shape), np.zeros(dbm.shape)
        if self._noise is not None:
            kept = settings.correlation
            noise = kept * self._noise + math.sqrt(1 - kept**2) * noise
        if settings.backoff_above_dbm is not None:
            top = self._rng.normal(dbm, _RATE_DITHER_DB) > settings.backoff_above_dbm
            dbm, rates = dbm - settings.backoff_db * top, np.take(_RATES_MBPS, top.astype(int))
        if settings.flip_db:
            dbm = dbm - settings.flip_db * self._flips.second(np.array([time]))[0]
        reported = _reported(self._site, dbm + noise)
        self._latest = np.column_stack(np.broadcast_arrays(reported, rates, links))
        frozen = settings.freeze_at is not None and time >= settings.freeze_at
        self._noise, self._due = noise, math.inf if frozen else self._due + self._refresh


def _true_dbm(site: Site, power_gain: FloatArray) -> FloatArray:
    dbm: FloatArray = site.radio.tx_power_dbm + 10 * np.log10(np.maximum(power_gain, 1e-30))
    return dbm


def _reported(site: Site, dbm: FloatArray) -> FloatArray:
    settings = site.world.readings
    if settings.sensitivity_dbm is not None:
        dbm = np.where(dbm < settings.sensitivity_dbm, np.nan, dbm)
    step = settings.step_db
    readings: FloatArray = np.round(dbm / step) * step if step else dbm
    return readings
