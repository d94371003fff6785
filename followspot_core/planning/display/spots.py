"""Where the panels' beams meet the floor. This is geometry, and no measure of signal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.kinematics import Heads
from followspot_core.planning.display.scene import Scene
from followspot_core.planning.display.snr_map import antenna_height
from followspot_core.site import Site
from followspot_core.site.schema import Point2, Point3

_HALF_POWER = 0.443  # of a far beam's edge, in wavelengths over the panel's width


def mirror_spots(site: Site, normals: FloatArray, heights: FloatArray | float) -> FloatArray:
    """(A, ..., M, 2) where panels with `normals` (..., M, 3) mirror each access point to, at
    `heights` (..., M). It is NaN for one behind the panel, or whose beam never comes down there.
    """
    centres, sources = site.ceiling.centres, np.array([a.position for a in site.radio.listed])
    rays = centres - sources.reshape(-1, *[1] * (normals.ndim - 1), 3)
    along = np.sum(rays * normals, axis=-1)
    mirrored = rays - 2 * along[..., None] * normals
    drop = centres[:, 2] - heights
    lands = (along < 0) & (mirrored[..., 2] < -1e-6) & (drop > 0)
    reach = drop / np.where(lands, -mirrored[..., 2], np.nan)
    spots: FloatArray = centres[:, :2] + reach[..., None] * mirrored[..., :2]
    return spots


def head_spots(site: Site, axes: FloatArray, heights: FloatArray | float) -> FloatArray:
    """As `mirror_spots`, but NaN too where a beam is so flat that it leaves the hall first."""
    spots = mirror_spots(site, axes[..., 2, :], heights)
    away = np.nan_to_num(np.linalg.norm(spots - site.ceiling.zone_centres, axis=-1))
    spots[away > math.hypot(*site.ceiling.size)] = np.nan
    return spots


def beam_size(site: Site) -> tuple[float, float]:
    """A beam's radius at its panel, and roughly what that grows by with each metre."""
    side = max(site.panel_size)
    return side / 2, _HALF_POWER * site.radio.wavelength / side


def leaning_axes(heads: Heads, aims: FloatArray, leans: FloatArray) -> FloatArray:
    """As `Heads.axes`, for panels whose normals lean by `leans` (H, 2) towards their edges."""
    axes = heads.axes(aims)
    edges, normal = axes[..., heads.zones, :2, :], axes[..., heads.zones, 2:, :]
    leant = normal + leans[:, None] @ edges
    leant /= np.linalg.norm(leant, axis=-1, keepdims=True)
    cosine = np.sum(normal * leant, axis=-1, keepdims=True)
    edges -= np.sum(edges * leant, axis=-1, keepdims=True) / (1 + cosine) * (normal + leant)
    axes[..., heads.zones, :, :] = np.concatenate([edges, leant], axis=-2)
    return axes


@dataclass(frozen=True)
class BeamView:
    """A head's beam: of which `access_point`, for which `receiver`, and the `spot` that it hits."""

    receiver: str | None
    access_point: int
    spot: Point3 | None


class LiveBeams:
    """The heads at the aims that drivers report, each leaning as the planner has learnt."""

    def __init__(self, site: Site) -> None:
        self._site, self._heads, self._height = site, Heads(site), antenna_height(site)
        self._zones: list[int] = self._heads.zones.tolist()

    def axes(self, aims: Mapping[int, Point2], scene: Scene) -> FloatArray | None:
        """(M, 3, 3), or None without heads. A head that has not reported is taken to rest."""
        if not self._zones:
            return None
        rests = zip(self._zones, self._heads.rest.tolist(), strict=True)
        at = np.array([aims.get(zone, rest) for zone, rest in rests], float)
        learnt = {head.zone: head.lean for head in scene.heads}
        leans = np.array([learnt.get(zone, (0, 0)) for zone in self._zones], float)
        return leaning_axes(self._heads, at, leans)

    def beams(self, aims: Mapping[int, Point2], scene: Scene) -> dict[int, BeamView]:
        """By zone, of the heads that have reported.

        A beam is of its receiver's access point, and ends at the height of that one's antenna. A
        head that serves nobody shows the steepest of its beams.
        """
        axes, centres = self.axes(aims, scene), self._site.ceiling.zone_centres
        if axes is None:
            return {}
        receivers = {receiver.name: receiver for receiver in scene.receivers}
        served = {h.zone: receivers[h.receiver] for h in scene.heads if h.receiver in receivers}
        heights = np.full(len(centres), self._height)
        for zone in self._zones:
            if zone in served and (antenna := served[zone].position):
                heights[zone] = antenna[2]
        spots = head_spots(self._site, axes, heights)
        away = np.nan_to_num(np.linalg.norm(spots - centres, axis=-1), nan=np.inf)
        result = {}
        for zone in (zone for zone in self._zones if zone in aims):
            receiver, link = served.get(zone), int(away[:, zone].argmin())
            if receiver and 0 <= receiver.access_point < len(spots):
                link = receiver.access_point
            x, y = spots[link, zone].tolist()
            spot = (x, y, float(heights[zone])) if math.isfinite(x + y) else None
            result[zone] = BeamView(receiver.name if receiver else None, link, spot)
        return result
