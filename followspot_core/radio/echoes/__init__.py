"""The power that comes round by a building's floor, roof and walls, and by what stands in it."""

from followspot_core.radio.echoes.hall import Hall, concrete_reflectance, delay_spread, has_echoes
from followspot_core.radio.echoes.mean_power import Echoes
from followspot_core.radio.echoes.relief import walled_off

__all__ = ["Echoes", "Hall", "concrete_reflectance", "delay_spread", "has_echoes", "walled_off"]
