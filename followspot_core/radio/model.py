"""The two channel models: what geometry predicts of each path, and how much it leaves open."""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio import path_loss
from followspot_core.radio.aperture import Leg, atom_sum, phasor, plate_gain
from followspot_core.radio.echoes import has_echoes
from followspot_core.radio.shadows.blockage import Shadows
from followspot_core.site import Site
from followspot_core.site.radio import SPEED_OF_LIGHT

FACTORY_RICIAN_FACTOR = 10**0.7
_NEAREST = 1.0  # metres; the path loss laws start here


@dataclass(frozen=True, eq=False)
class Paths:
    """Amplitude gains at S points: `direct` (S,) and `reflected` (S, M, L).

    A true gain is this mean plus its `spread` times a fading term of unit power. In a building,
    `leg_echoes` parts `reflected_spread` into the echoes before a panel and those after it.
    """

    direct: Array
    reflected: Array
    direct_spread: Array
    reflected_spread: Array
    direct_length: FloatArray
    reflected_length: FloatArray
    leg_echoes: tuple[Array, Array] | None = None

    def over(self, tones: FloatArray) -> tuple[Array, Array]:
        """The means (S, F) and (S, F, M, L) at `tones` (F,), in hertz from the carrier."""
        direct, reflected = self.direct[:, None], self.reflected[:, None]
        if not tones.any():
            return direct, reflected
        direct_delay, reflected_delay = self.delays(tones)
        return direct * direct_delay, reflected * reflected_delay

    def delays(self, tones: FloatArray) -> tuple[Array, Array]:
        """The factors by which each path's length turns it at `tones`, to broadcast as `over`."""
        if not tones.any():
            return np.ones(1, np.complex64), np.ones(1, np.complex64)
        turns = (tones / -SPEED_OF_LIGHT).astype(np.float32)
        direct, reflected = (
            length[:, None].astype(np.float32)
            for length in (self.direct_length, self.reflected_length)
        )
        return phasor(direct * turns), phasor(reflected * turns[:, None, None])

    def shadowed(self, shadows: Shadows) -> "Paths":
        return Paths(
            self.direct * shadows.direct,
            self.reflected * shadows.reflected,
            self.direct_spread * shadows.direct,
            self.reflected_spread * shadows.reflected,
            self.direct_length,
            self.reflected_length,
        )

    @property
    def scattered_power(self) -> Array:
        """(S,) mean power of the fading in the sum of all paths, with the slots averaged."""
        power: Array = self.direct_spread**2 + (self.reflected_spread**2).mean(axis=2).sum(axis=1)
        return power


class ChannelModel:
    """The site's `radio.model` in an empty hall. Antennas are isotropic; paths bounce once.

    Where `Echoes` gives the scattered power, straight paths are those of free space and steady.
    """

    def __init__(self, site: Site) -> None:
        self._radio = site.radio
        self._atoms = site.atoms
        self._source = np.array(site.radio.source, float)
        self._at_rest = None if site.ceiling.flat else site.ceiling.axes
        self._paper = site.radio.model == "paper"
        factor = path_loss.PAPER_RICIAN_FACTOR if self._paper else FACTORY_RICIAN_FACTOR
        self._steady = factor / (1 + factor)  # the share of a clear link's power that is not fading
        self._free_space = has_echoes(site)
        if self._free_space:
            self._steady = 1.0

    def legs(
        self, points: FloatArray, panels: FloatArray, axes: FloatArray | None = None
    ) -> tuple[Leg, Leg]:
        """From the panels to the access point, and to `points`. The arguments are as in `paths`."""
        axes = self._at_rest if axes is None else axes
        axes = None if axes is None else axes[..., None, :, :]
        return (
            Leg.between(panels, self._source, axes),
            Leg.between(panels, points[:, None, None], axes),
        )

    def paths(
        self, points: FloatArray, panels: FloatArray, axes: FloatArray | None = None
    ) -> Paths:
        """For receivers at `points` (S, 3) and panels centred on `panels` (S or 1, M, L, 3).

        The panels have `axes` (S or 1, M, 3, 3), or else those at which they rest.
        """
        direct, direct_spread = self._direct(points)
        incoming, outgoing = self.legs(points, panels, axes)
        reflect = self._atom_grid if self._paper else self._plate
        reflected, reflected_spread = reflect(incoming, outgoing)
        if self._at_rest is not None:
            front = incoming.front * outgoing.front
            reflected, reflected_spread = reflected * front, reflected_spread * front
        lengths = (
            np.linalg.norm(points - self._source, axis=1),
            incoming.distance + outgoing.distance,
        )
        return Paths(direct, reflected, direct_spread, reflected_spread, *lengths)

    def _direct(self, points: FloatArray) -> tuple[Array, Array]:
        radio = self._radio
        distance = np.linalg.norm(points - self._source, axis=1)
        far, clear = np.maximum(distance, _NEAREST), radio.direct_path == "clear"
        if self._paper:
            size = path_loss.paper_clear(far) if clear else path_loss.paper_blocked(far)
        elif clear and self._free_space:
            size = radio.wavelength / (4 * np.pi * far)
        elif clear:
            size = path_loss.factory_clear(far, radio.frequency_hz)
        else:
            size = path_loss.factory_blocked(far, radio.frequency_hz, radio.clutter)
        steady = self._steady if clear else 0.0
        mean = size * steady**0.5 * phasor(distance / -radio.wavelength)
        return mean, size * (1 - steady) ** 0.5

    def _atom_grid(self, incoming: Leg, outgoing: Leg) -> tuple[Array, Array]:
        """Each atom multiplies two Rician links, and its fading is its own."""
        size = path_loss.paper_clear(1 / incoming.inverse)
        size = size * path_loss.paper_clear(1 / outgoing.inverse)
        total = atom_sum(incoming, outgoing, self._atoms, self._radio.wavelength)
        scattered = self._atoms[0] * self._atoms[1] * (1 - self._steady**2)
        return total * (size * self._steady), size * scattered**0.5

    def _plate(self, incoming: Leg, outgoing: Leg) -> tuple[Array, Array]:
        gain = plate_gain(incoming, outgoing, self._atoms, self._radio.wavelength)
        return gain * self._steady**0.5, np.abs(gain) * (1 - self._steady) ** 0.5


def snr_db(site: Site, power_gain: Array) -> FloatArray:
    """SNR for power gains |h|^2. A perfect null reads as a very low number, never as -inf."""
    gain_db = 10 * np.log10(np.maximum(np.asarray(power_gain, np.float64), 1e-40))
    result: FloatArray = gain_db + site.radio.budget_db
    return result
