"""Panels whose atoms can each shift their phase in a few equal steps."""

import numpy as np

from followspot_core.arrays import ComplexArray


def steer(direct: complex, atoms: ComplexArray, levels: int = 4) -> ComplexArray:
    """What each panel (...,) reflects once its `atoms` (..., N) are turned towards `direct`.

    Each atom takes the one of `levels` shifts that brings it nearest to the direct path's phase.
    """
    step = 2 * np.pi / levels
    shifts = np.rint((np.angle(direct) - np.angle(atoms)) / step).astype(np.int64) % levels
    steered: ComplexArray = (atoms * np.exp(1j * step * np.arange(levels))[shifts]).sum(axis=-1)
    return steered
