"""The site as it was built, which differs from its file by the installer's errors."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site import Site
from followspot_core.site.ceiling import Ceiling, Mount
from followspot_core.site.schema import Point2, Point3


@dataclass(frozen=True)
class _BuiltSite(Site):
    def __post_init__(self) -> None:
        """The rules are for what people write. Chance may bring two panels closer than that."""


@dataclass(frozen=True, kw_only=True)
class _BuiltCeiling(Ceiling):
    """Keeps each panel's first edge. Levelling it anew would spin a nearly flat panel at random."""

    edges: tuple[Point3, ...]
    rests: tuple[Point2, ...]

    def __post_init__(self) -> None:
        """As for the site."""

    @cached_property
    def rest_aims(self) -> FloatArray:
        """As drawn: a head reads the same angles, however askew its panel sits."""
        return np.array(self.rests)

    @cached_property
    def axes(self) -> FloatArray:
        edge, normal = np.array(self.edges), np.array([mount.normal for mount in self.mounts])
        return np.stack([edge, np.cross(edge, normal), normal], axis=1)


def as_built(site: Site, seed: int) -> Site:
    """`site` with one draw of `world.mount_error`, `aim_error` and `controller_error`.

    With an error in its panels, a ceiling of `zones` becomes one of `mounts`. A seed's draws do
    not depend on the errors' sizes, so twice the error moves everything twice as far.
    """
    world, ceiling, rng = site.world, site.ceiling, np.random.default_rng([seed, 3])
    if not (world.mount_error or world.aim_error or world.controller_error):
        return site
    first, draws = rng.normal(size=(1, 3)), rng.normal(size=(ceiling.zone_count, 5))
    drawn = np.array([each.position for each in site.radio.listed])
    shifts = world.controller_error * np.vstack([first, rng.normal(size=(len(drawn) - 1, 3))])
    radio = site.radio.moved(list(map(tuple, (drawn + shifts).tolist())))
    if world.mount_error or world.aim_error:
        ceiling = _displaced(
            ceiling, world.mount_error * draws[:, :3], world.aim_error * draws[:, 3:]
        )
    return _BuiltSite(**_keys(site) | {"radio": radio, "ceiling": ceiling})


def _displaced(ceiling: Ceiling, shifts: FloatArray, tilts: FloatArray) -> Ceiling:
    """Mounts moved by `shifts` (M, 3), and panels turned about their edges by `tilts` (M, 2)."""
    # SciPy's rotations take a while to load, and most runs have no errors.
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_rotvec(np.einsum("me,mex->mx", tilts, ceiling.axes[:, :2]))
    edges, normals = (turn.apply(ceiling.axes[:, row].copy()).tolist() for row in (0, 2))
    positions = (ceiling.centres + shifts).tolist()
    heads = [head or False for head in ceiling.heads]
    keys = {
        "zones": None,
        "pitch": ceiling.spacing,
        "mounts": tuple(map(Mount, map(tuple, positions), map(tuple, normals), heads)),
        "rests": tuple(map(tuple, ceiling.rest_aims.tolist())),
        "edges": tuple(map(tuple, edges)),
    }
    return _BuiltCeiling(**_keys(ceiling) | keys)


def _keys(section: Site | Ceiling) -> dict[str, Any]:
    return {field.name: getattr(section, field.name) for field in dataclasses.fields(section)}
