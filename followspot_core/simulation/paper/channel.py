"""The paper's channel: every atom has its own path length and its own Rician fading."""

import math
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.radio.path_loss import PAPER_RICIAN_FACTOR, paper_blocked, paper_clear
from followspot_core.radio.phase_shifters import steer
from followspot_core.site import Ceiling
from followspot_core.site.radio import SPEED_OF_LIGHT

WAVELENGTH = SPEED_OF_LIGHT / 2.6e9
CSI_ERROR_VARIANCE = 1e-10


@dataclass(frozen=True)
class Setup:
    """The paper's defaults. It leaves open where the access point stands: ours is in a corner."""

    zones: tuple[int, int] = (6, 5)
    slots: tuple[int, int] = (3, 2)
    atoms: tuple[int, int] = (10, 10)
    receivers: int = 1
    line_of_sight: bool = True
    imperfect_csi: bool = False
    phase_shifters: bool = False
    access_point: tuple[float, float, float] = (0.0, 0.0, 0.0)


def draw_channel(setup: Setup, rng: np.random.Generator) -> tuple[ComplexArray, ComplexArray]:
    """`direct` (U,) and `reflected` (U, M, L) for receivers drawn uniformly on the floor."""
    ceiling = Ceiling(size=(100.0, 20.0), height=5.0, zones=setup.zones, slots=setup.slots)
    receivers = rng.uniform(size=(setup.receivers, 3)) * (*ceiling.size, 0.0)
    distance = np.linalg.norm(receivers - setup.access_point, axis=1)
    if setup.line_of_sight:
        direct = rician(distance, rng)
    else:
        direct = paper_blocked(distance) * complex_normal(distance.shape, rng)

    def to_atoms(point: FloatArray) -> ComplexArray:
        along, across = ((np.arange(n) - (n - 1) / 2) * WAVELENGTH / 2 for n in setup.atoms)
        x, y, z = np.moveaxis(ceiling.slot_positions - point, 2, 0)[..., None, None]
        distances = np.sqrt((x + along[:, None]) ** 2 + z**2 + (y + across) ** 2)
        return rician(distances.reshape(*distances.shape[:2], -1), rng)

    incident = to_atoms(np.array(setup.access_point))
    reflected = []
    for receiver, own_direct in zip(receivers, direct, strict=True):
        atoms = incident * to_atoms(receiver)
        reflected.append(steer(own_direct, atoms) if setup.phase_shifters else atoms.sum(axis=2))
    return direct, np.array(reflected)


def rician(distance: FloatArray, rng: np.random.Generator) -> ComplexArray:
    """sqrt(gamma) (sqrt(K / (1 + K)) exp(-2 pi j d / lambda) + sqrt(1 / (1 + K)) CN(0, 1))."""
    phase = (distance / WAVELENGTH % 1 * (-2 * np.pi)).astype(np.float32)  # the fast sine
    link = complex_normal(distance.shape, rng)
    link.real += PAPER_RICIAN_FACTOR**0.5 * np.cos(phase)
    link.imag += PAPER_RICIAN_FACTOR**0.5 * np.sin(phase)
    link *= paper_clear(distance) / (1 + PAPER_RICIAN_FACTOR) ** 0.5
    return link


def with_error(channel: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Imperfect CSI: `channel` plus complex Gaussian noise of the paper's variance."""
    return channel + math.sqrt(CSI_ERROR_VARIANCE) * complex_normal(channel.shape, rng)


def complex_normal(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(np.complex128)[..., 0]
