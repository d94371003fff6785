"""What is known of the channel at one place before any reading.

Geometry tells which panels matter, and how a panel's path changes from slot to slot. It does not
tell the path's phase. So each zone's row is its modelled row, plus a rest that echoes add, times
one unknown complex factor. The direct path is its modelled mean plus echoes of its own.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.errors import LimitError
from followspot_core.learning.mounts import Sighting, directions, mean_phasors
from followspot_core.radio.band import tones
from followspot_core.radio.echoes import delay_spread, has_echoes
from followspot_core.radio.propagation import Propagation, modelled_zones
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.site import Site
from followspot_core.site.radio import SPEED_OF_LIGHT
from followspot_core.site.schema import Point3

MOST_OBSERVATIONS = 1000
_MOST_CELLS = 16_384  # zones times slots
_GAIN_SPREAD = 0.35  # nepers by which a modelled path may be stronger or weaker
_UNKNOWN_GAIN_SPREAD = 0.8
_ANY_PHASE = 2.0  # radians; a normal distribution this wide is nearly even round the circle
_LEAST_REST = 0.35  # of a zone's modelled path, for errors of aim and for echoes
_LEAST_ZONE = 0.03  # of the whole signal; no zone is ruled out by the drawing alone
_LEAST_DIRECT = 0.3
_DELAY_SPREAD = 40e-9  # seconds, typical of an industrial hall
_SURVEY_DOUBT = 0.2
_LEVEL_SPREAD_DB = 4.0


@dataclass(frozen=True, eq=False)
class Prior:
    """Amplitudes are at the carrier, in units of `unit`, the RMS gain of a random placement."""

    rows: ComplexArray  # (M, L)
    turns: ComplexArray  # (M,) from the model's rows to `rows`; 0 where echoes drown them
    rest: FloatArray  # (M,) RMS of what `rows` leave out
    gain_spread: FloatArray  # (M,) nepers
    phase_spread: FloatArray  # (M,) radians
    direct: complex
    echoes: ComplexArray  # (F, F) whose product with white noise is the direct path's fading
    delays: ComplexArray  # (F, M) turn of each zone's path at each tone, against the direct one's
    slopes: ComplexArray  # (M + 1,) radians a metre of antenna shift, x + jy; the last is direct
    wavenumber: float
    unit: float
    level_spread_db: float  # of the offset between readings and the model

    @property
    def echo_shares(self) -> FloatArray:
        """(M,) about 1 for zones that are heard by their echoes alone, and 0 for the others."""
        shares: FloatArray = 1 / (1 + ((np.abs(self.rows) ** 2).mean(axis=1) / self.rest**2) ** 2)
        return shares

    @property
    def most_observations(self) -> int:
        """How many to keep: several for each unknown that matters."""
        modelled = int((np.abs(self.rows).max(axis=1) > 0).sum())
        unknowns: int = modelled + (len(self.rows) - modelled) * self.rows.shape[1]
        return min(max(5 * unknowns, 160), MOST_OBSERVATIONS)


def check_learnable(zones: int, slots: int) -> None:
    if zones * slots > _MOST_CELLS:
        raise LimitError(f"{zones * slots:,} slots is past learning's limit of {_MOST_CELLS:,}")


def blind_prior(zones: int, slots: int) -> Prior:
    """For a surface of which nothing is known: a direct path about as strong as all zones."""
    return Prior(
        rows=np.zeros((zones, slots), complex),
        turns=np.zeros(zones, complex),
        rest=np.full(zones, (0.35 / zones) ** 0.5),
        gain_spread=np.full(zones, _UNKNOWN_GAIN_SPREAD),
        phase_spread=np.zeros(zones),
        direct=0.7,
        echoes=np.full((1, 1), 0.3 + 0j),
        delays=np.ones((1, zones), complex),
        slopes=np.zeros(zones + 1, complex),
        wavenumber=0.0,
        unit=1.0,
        level_spread_db=math.inf,
    )


def modelled_prior(
    site: Site, propagation: Propagation, point: Point3, sightings: Sequence[Sighting] = ()
) -> Prior:
    """From the site file. `sightings` are what other places have found of the mounts."""
    at = np.array(point, float)
    paths, _ = propagation.paths(at[None], propagation.grid, NO_VEHICLES)
    rows, modelled = paths.reflected[0].astype(complex), modelled_zones(site)
    sizes = np.sqrt((np.abs(rows) ** 2).mean(axis=1))
    rest = np.sqrt((paths.reflected_spread[0] ** 2).mean(axis=1) + (_LEAST_REST * sizes) ** 2)
    direct, spread = complex(paths.direct[0]), float(paths.direct_spread[0])
    unit = math.sqrt(abs(direct) ** 2 + spread**2 + (sizes**2 + rest**2).sum()) + 1e-30
    least = np.where(modelled, _LEAST_ZONE * min(1, (30 / len(rows)) ** 0.5), len(rows) ** -0.5 / 2)
    rest = np.maximum(rest / unit, least * max(1, 1.6 * spread / unit))
    sizes /= unit

    outgoing = directions(site, at)
    phasors = mean_phasors(site, at[None], sizes[None] ** 2, sightings)[0]
    turns = np.exp(1j * np.angle(phasors))
    phase_spread = np.sqrt(
        -2 * np.log(np.clip(np.abs(phasors), math.exp(-(_ANY_PHASE**2) / 2), 0.99))
    )
    rays: ComplexArray = np.vstack([outgoing, at - site.radio.source]).astype(complex)
    rays[-1] /= np.linalg.norm(rays[-1]) + 1e-9
    wavenumber, band = math.tau / site.radio.wavelength, tones(site)
    detours = paths.reflected_length[0].mean(axis=1) - paths.direct_length[0]
    return Prior(
        rows=rows * turns[:, None] / unit,
        turns=turns * (sizes > rest / 2),
        rest=rest,
        gain_spread=np.where(sizes > rest, _GAIN_SPREAD, _UNKNOWN_GAIN_SPREAD),
        phase_spread=phase_spread * np.minimum(2 * sizes / rest, 1),
        direct=direct / unit,
        echoes=_echoes(site) * max(math.hypot(spread, abs(direct) / 2) / unit, _LEAST_DIRECT),
        delays=np.exp(-2j * np.pi * band[:, None] * detours / SPEED_OF_LIGHT),
        slopes=-wavenumber * (rays[:, :2] @ np.array([1, 1j])),
        wavenumber=wavenumber,
        unit=unit,
        level_spread_db=_LEVEL_SPREAD_DB,
    )


def surveyed_prior(modelled: Prior, direct: complex, rows: ComplexArray) -> Prior:
    """From a survey's gains, which hold all but what has changed since. It has one frequency."""
    sizes = np.sqrt((np.abs(rows) ** 2).mean(axis=1))
    unit = math.sqrt(abs(direct) ** 2 + (sizes**2).sum()) + 1e-30
    doubt = np.full(len(rows), _SURVEY_DOUBT)
    return dataclasses.replace(
        modelled,
        rows=rows / unit,
        turns=np.zeros(len(rows), complex),
        rest=doubt * np.maximum(sizes / unit, _LEAST_ZONE),
        gain_spread=doubt,
        phase_spread=doubt,
        direct=direct / unit,
        echoes=np.full((1, 1), complex(max(abs(direct) / unit / 2, _SURVEY_DOUBT))),
        delays=np.ones((1, len(rows)), complex),
        unit=unit,
    )


def _echoes(site: Site) -> ComplexArray:
    """A square root of the covariance across tones that an exponential delay profile gives."""
    band, spread = tones(site), delay_spread(site) if has_echoes(site) else _DELAY_SPREAD
    covariance = 1 / (1 + 2j * np.pi * (band[:, None] - band) * spread)
    return np.linalg.cholesky(covariance + 1e-4 * np.eye(len(band))).astype(complex)
