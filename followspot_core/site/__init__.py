"""The site as frozen dataclasses, and its YAML reader."""

from followspot_core.site.ceiling import Ceiling, Mount
from followspot_core.site.floor import Dock, Obstacle, Receiver, Vehicle
from followspot_core.site.model import Site
from followspot_core.site.parsing.reader import (
    config_folder,
    default_site_path,
    find_site,
    load_site,
)

__all__ = [
    "Ceiling",
    "Dock",
    "Mount",
    "Obstacle",
    "Receiver",
    "Site",
    "Vehicle",
    "config_folder",
    "default_site_path",
    "find_site",
    "load_site",
]
