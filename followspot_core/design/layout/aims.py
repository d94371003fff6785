"""The ways to aim a panel at each candidate, and what each would bring to every place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.design.layout.mounting import Rules, aim_error, turned
from followspot_core.design.layout.quick_power import steerable_share
from followspot_core.design.layout.rays import Rays, Sightlines
from followspot_core.design.layout.ripple import Ripple
from followspot_core.design.layout.sharing import expected_share
from followspot_core.design.layout.shortlist import shortlist
from followspot_core.design.service_points import ServicePoint, positions
from followspot_core.kinematics import mirroring
from followspot_core.radio.aperture import Leg, phasor, plate_gain
from followspot_core.radio.links import Link
from followspot_core.site import Mount, Site
from followspot_core.site.ceiling import panel_axes

_SAMPLES = 6  # of the slots, each with another error of aim and at another part of a lane's piece
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Aims:
    """A panels that keep the rules, at `centres` (A, 3), and their links (A, U) to the places.

    They rest at `normals` (A, 3), and have `axes` (A, U, 3, 3) while they serve each place.
    `power` is the mean power gain over the slots and the errors of aim. `steered` is the amplitude
    that the best slot adds in phase with any other signal. `ends` (A, U, 2, 3) are the images of
    the access point and of the place on the strongest path, and `length` is that path's. `risks`
    (A, K) are as in `Ripple`.
    """

    centres: FloatArray
    normals: FloatArray
    axes: FloatArray
    power: FloatArray
    steered: FloatArray
    length: FloatArray
    ends: FloatArray
    risks: Array

    def mounts(self, chosen: Sequence[int]) -> list[Mount]:
        """In the order of a grid's zones: x fastest."""
        rows = sorted(chosen, key=lambda row: self.centres[row, [1, 0, 2]].tolist())
        pairs = zip(self.centres[rows].tolist(), self.normals[rows].tolist(), strict=True)
        return [Mount(tuple(centre), tuple(normal)) for centre, normal in pairs]


def slot_samples(site: Site) -> FloatArray:
    """(6, 3) from a mount: slots spread over its grid."""
    offsets = site.ceiling.slot_offsets - np.divide(site.ceiling.span, 2)
    rows = np.rint(np.linspace(0, len(offsets) - 1, _SAMPLES)).astype(int)
    return np.pad(offsets[rows], ((0, 0), (0, 1)))


def find_aims(
    site: Site, places: Sequence[ServicePoint], lines: Sightlines, rules: Rules, vehicles: int
) -> Aims:
    """Heads follow each place, and give it only its share when `vehicles` compete for them."""
    rows, normals = shortlist(site, places, lines, rules)
    centres, facing = lines.candidates[rows], normals[:, None]
    if site.ceiling.head:
        sources = np.array([each.position for each in site.radio.listed])[lines.links]
        facing = turned(site, rules, mirroring(centres[:, None], sources, positions(places)))
    axes = np.broadcast_to(panel_axes(facing), (len(rows), len(places), 3, 3))
    links = []
    for u, place in enumerate(places):
        sides, link = lines.sides(u), Link(site, int(lines.links[u]))
        step = _PAIRS_AT_ONCE // (sides[0].passed.shape[1] * sides[1].passed.shape[1])
        parts = [
            _link(link.site, place, centres[some], axes[some, u], rows[some], *sides)
            for some in (slice(first, first + step) for first in range(0, len(rows), step))
        ]
        power, steered, length, ends = map(np.concatenate, zip(*parts, strict=True))
        links.append((power * link.boost**2, steered * link.boost, length, ends))
    power, steered, length, ends = (np.stack(part, axis=1) for part in zip(*links, strict=True))
    ripples = {index: Ripple.at(site.for_link(index), centres) for index in lines.incoming}
    # Traced rays have the echoes among them already.
    sizes = {
        i: r.expected if lines.incoming[i].passed.shape[1] == 1 else np.ones(len(rows))
        for i, r in ripples.items()
    }
    size = np.transpose([sizes[index] for index in lines.links])
    power, steered = power * size**2, steered * size
    risks = np.array([ripples[index].risks for index in lines.links])
    risks = risks[power.argmax(axis=1), np.arange(len(rows))]
    if site.ceiling.head:
        worth = power / (lines.direct.power + 1e-30)
        normals = turned(site, rules, np.einsum("au,aux->ax", worth + 1e-9, facing))
        share = expected_share(worth, places, vehicles)
        power, steered = power * share, steered * share
    return Aims(centres, normals, axes, power, steered, length, ends, risks)


def _link(
    site: Site,
    place: ServicePoint,
    centres: FloatArray,
    axes: FloatArray,
    rows: IntArray,
    *sides: Rays,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """`power`, `steered`, `length` and `ends` of some aims, for one place."""
    images = [side.images[rows] for side in sides]
    at = (centres[:, None] + slot_samples(site))[:, None, None]
    erring = _misaimed(axes, aim_error(site, bool(site.ceiling.head)))[:, None, None]
    # A vehicle drives through a fixed panel's beam, while a head keeps it there.
    shares = [0.5] if site.ceiling.head else (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    driven = np.array([place.at(share) for share in shares]) - place.position
    one = Leg.between(at, images[0][:, :, None, None], erring)
    other = Leg.between(at, images[1][:, None, :, None] + driven, erring)
    plate = plate_gain(one, other, site.atoms, site.radio.wavelength)
    size = (np.abs(plate) * one.front * other.front).astype(float)
    size *= sides[0].passed[rows][:, :, None, None] * sides[1].passed[rows][:, None, :, None]
    size = size.reshape(len(rows), -1, _SAMPLES)
    power, index = (size**2).mean(axis=2), np.arange(len(rows))
    first, second = np.divmod(power.argmax(axis=1), images[1].shape[1])
    ends = np.stack([images[0][index, first], images[1][index, second]], axis=1)
    length = np.linalg.norm(centres[:, None] - ends, axis=2).sum(axis=1)
    if place.kind == "passing":  # slots cannot hold a focus on a vehicle that drives
        return power.sum(axis=1), np.zeros(len(rows)), length, ends

    # A pitch that steps a path by whole wavelengths gives its stage nothing to choose from.
    offsets = site.ceiling.slot_offsets - np.divide(site.ceiling.span, 2)
    slots = centres[:, None] + np.pad(offsets, ((0, 0), (0, 1)))
    lengths = np.linalg.norm(slots[:, None] - ends[:, :, None], axis=3).sum(axis=1)
    share = steerable_share(phasor(lengths / site.radio.wavelength))
    steered = share * np.sqrt((size.mean(axis=2) ** 2).sum(axis=1))
    return power.sum(axis=1), steered, length, ends


def _misaimed(axes: FloatArray, error: float) -> FloatArray:
    """(A, 6, 3, 3) each panel's axes, tipped six ways on a ring with the variance of its error."""
    turn = 2 * np.pi * np.array([0, 3, 1, 4, 2, 5]) / _SAMPLES
    a, b = np.sqrt(2) * error * np.array([np.cos(turn), np.sin(turn)])
    one, zero = np.ones(_SAMPLES), np.zeros(_SAMPLES)
    tipped = np.moveaxis(np.array([[one, zero, -a], [zero, one, -b], [a, b, one]]), -1, 0)
    result: FloatArray = tipped @ axes[:, None]
    return result
