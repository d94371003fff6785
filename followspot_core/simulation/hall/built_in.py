"""One draw of the built-in model: the channel that a simulated world really has."""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio import band
from followspot_core.radio.echoes import delay_spread
from followspot_core.radio.propagation import Propagation
from followspot_core.simulation.hall.fading import Fading
from followspot_core.simulation.hall.leg_fading import LegFading
from followspot_core.site import Site
from followspot_core.site.schema import Point3


class BuiltInChannel:
    """The model with its shadows, echoes and fading, at `band.tones(site)`."""

    def __init__(
        self, site: Site, rng: np.random.Generator, drawn_at: Point3 | None = None
    ) -> None:
        self.tones, self._first_slots = band.tones(site), site.ceiling.slot_positions[None, :, :1]
        self._propagation = Propagation(site, drawn_at)
        self._fading = Fading(site, rng, self.tones)
        self._legs = LegFading(site, rng, self.tones, delay_spread(site))

    def slow(self, points: FloatArray) -> FloatArray:
        """(S,) the amplitude factors by which `gains` stands in for shadows that are not drawn."""
        return self._fading.slow(points)

    def direct(self, points: FloatArray, vehicles: FloatArray) -> Array:
        return self.gains(points, self._first_slots, vehicles)[0]

    def gains(
        self,
        points: FloatArray,
        panels: FloatArray,
        vehicles: FloatArray,
        axes: FloatArray | None = None,
    ) -> tuple[Array, Array]:
        """True `direct` (S, F) and `reflected` (S, F, M, L).

        Receivers are at `points` (S, 3), panels at `panels` (S or 1, M, L, 3), and `vehicles`
        (S, B, 6) are boxes. The panels have `axes` (S, M, 3, 3), or else those at which they rest.
        """
        paths, fading = self._propagation.exact(points, panels, vehicles, axes), self._fading
        direct = paths.direct[:, None] + paths.direct_spread[:, None] * fading.direct_over(points)
        if paths.leg_echoes is None:
            scattered = paths.reflected_spread[:, None] * fading.reflected_over(points, panels)
        else:
            before, after = paths.leg_echoes
            scattered = before[:, None] * self._legs.before(points, panels, axes)
            scattered += after[:, None] * self._legs.after(points, panels, axes)
        # Echoes' delays count from the straight path's.
        direct_delay, reflected_delay = paths.delays(self.tones)
        return (
            direct * fading.slow(points)[:, None] * direct_delay,
            (paths.reflected[:, None] + scattered) * reflected_delay,
        )
