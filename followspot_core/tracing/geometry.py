"""What rays can hit: a site's floor, walls, roof, obstacles and map. Panels are left out."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.site import Site

_OPEN_FLOOR = 200.0  # metres that the floor runs on past the ceiling, where no walls end it
_SKIN = 0.01  # metres; a ray cannot start on a surface
_SLACK = 0.2  # metres outside a wall or roof that still count as on it

# Corner i of a box has bit 0 set at high x, bit 1 at high y and bit 2 at high z.
_CORNERS = (np.arange(8)[:, None] >> np.arange(3)) & 1
_BOTTOM, _TOP = [(0, 2, 3, 1)], [(4, 5, 7, 6)]
_SIDES = [(0, 1, 5, 4), (1, 3, 7, 5), (3, 2, 6, 7), (2, 0, 4, 6)]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles of one ITU-R P.2040 `material`, with `vertices` from the scene's origin."""

    material: str
    vertices: FloatArray
    faces: IntArray


@dataclass(frozen=True, eq=False)
class Geometry:
    """A concrete floor of `size` from `origin`, with metal `boxes` (B, 6) on it.

    There is a roof if it has a `height`, and concrete walls if it is `walled`.
    """

    frequency_hz: float
    origin: FloatArray
    size: tuple[float, float]
    height: float | None
    walled: bool
    roof: str
    boxes: FloatArray

    @classmethod
    def of(cls, site: Site) -> "Geometry":
        frequency, building = site.radio.frequency_hz, site.building
        if not 1e9 <= frequency <= 1e11:
            raise InputError(
                f"radio.frequency_hz: {frequency / 1e9:g} GHz cannot be traced, "
                "since Sionna RT knows concrete and metal from 1 to 100 GHz only"
            )
        return cls(
            frequency,
            origin=np.array([*site.ceiling.origin, 0.0]),
            size=(building and building.size) or site.ceiling.size,
            height=building.height if building else None,
            walled=bool(building and building.size),
            roof=building.roof if building else "concrete",
            boxes=site.fixed_boxes,
        )

    @cached_property
    def meshes(self) -> list[Mesh]:
        margin = 0.0 if self.walled else _OPEN_FLOOR
        extent = (self.size[0] + 2 * margin, self.size[1] + 2 * margin, self.height or 1.0)
        hall = _CORNERS * extent - np.array([margin, margin, 0.0])
        meshes = [Mesh("concrete", hall, _triangles(_BOTTOM + _SIDES * self.walled))]
        if self.height:
            meshes.append(Mesh(self.roof, hall, _triangles(_TOP)))
        if len(self.boxes):
            x, y, yaw = (self.boxes[:, i, None] for i in range(3))
            local = (_CORNERS - (0.5, 0.5, 0.0)) * self.boxes[:, None, 3:]
            turned = (local[..., 0] + 1j * local[..., 1]) * np.exp(1j * yaw) + x + 1j * y
            corners = np.stack([turned.real, turned.imag, local[..., 2]], axis=-1) - self.origin
            faces = _triangles(_TOP + _SIDES) + 8 * np.arange(len(corners))[:, None, None]
            meshes.append(Mesh("metal", corners.reshape(-1, 3), faces.reshape(-1, 3)))
        return meshes

    @cached_property
    def digest(self) -> str:
        """Equal for scenes in which rays go the same ways."""
        parts = [(m.material, m.vertices.round(5).tolist(), m.faces.tolist()) for m in self.meshes]
        text = json.dumps([float(self.frequency_hz), self.origin.tolist(), parts])
        return hashlib.sha256(text.encode()).hexdigest()

    def off_surfaces(self, points: FloatArray) -> FloatArray:
        """`points` (P, 3), with those that lie on the floor, a wall or the roof moved just in."""
        low, high = np.array([-np.inf, -np.inf, 0.0]), np.full(3, np.inf)
        if self.walled:
            low[:2], high[:2] = self.origin[:2], self.origin[:2] + self.size
        high[2] = self.height or np.inf
        inside = np.clip(points, low + 2 * _SKIN, high - 2 * _SKIN)
        return np.where(np.abs(inside - points) < _SLACK, inside, points)

    def sealed(self, points: FloatArray) -> BoolArray:
        """(P,) True where no ray can come: inside a box, or outside the building."""
        local = self.off_surfaces(points) - self.origin
        sealed: BoolArray = (local[:, 2] < 0) | (local[:, 2] > (self.height or np.inf))
        if self.walled:
            sealed |= ((local[:, :2] < 0) | (local[:, :2] > self.size)).any(axis=1)
        places, rows = np.unique(points, axis=0, return_inverse=True)
        boxed = [(over(at, self.boxes) & (at[2] < self.boxes[:, 5])).any() for at in places]
        sealed |= np.array(boxed, bool)[rows.ravel()]
        return sealed


def over(point: FloatArray, boxes: FloatArray) -> BoolArray:
    """(B,) whether `point` is over the footprint of each of `boxes` (B, 6)."""
    away = (point[0] - boxes[:, 0] + 1j * (point[1] - boxes[:, 1])) * np.exp(-1j * boxes[:, 2])
    along, across = np.abs(away.real) - boxes[:, 3] / 2, np.abs(away.imag) - boxes[:, 4] / 2
    within: BoolArray = np.maximum(along, across) < _SKIN
    return within


def _triangles(quads: list[tuple[int, int, int, int]]) -> IntArray:
    return np.array([half for a, b, c, d in quads for half in ((a, b, c), (a, c, d))], np.int64)
