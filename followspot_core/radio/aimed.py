"""The channel as the slots' planner takes it: with each head aimed at the point in question."""

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.kinematics import Heads, mirroring
from followspot_core.radio.model import Paths
from followspot_core.radio.propagation import Propagation
from followspot_core.radio.shadows.blockage import Shadows
from followspot_core.site import Site


class AimedPropagation(Propagation):
    """A head that serves another receiver is then allowed for as a shadow on its path."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._heads = Heads(site)

    def paths(
        self,
        points: FloatArray,
        offsets: FloatArray,
        boxes: FloatArray,
        axes: FloatArray | None = None,
    ) -> tuple[Paths, Shadows]:
        if axes is None:
            heads, site = self._heads, self._site
            centres, source = site.ceiling.centres[heads.zones], np.array(site.radio.source, float)
            axes = heads.axes(heads.facing(mirroring(centres, source, points[:, None])))
        return super().paths(points, offsets, boxes, axes)
