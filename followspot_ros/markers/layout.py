"""The shipped rviz2 layout, fitted to a site. Needs no ROS."""

from pathlib import Path

import numpy as np
import yaml

from followspot_core.files.atomic import atomic_path
from followspot_core.site import Site, config_folder
from followspot_ros.bringup.graph import full_name


def unit(site: Site) -> float:
    """The size of text and symbols in metres: legible with the whole hall in view."""
    width, depth = site.ceiling.size
    return max(width, 3 * depth) / 70


def front(site: Site) -> float:
    """The y below which the floor is clear of the hall and its map, for the board and scale."""
    edge = site.ceiling.origin[1]
    if site.floor_plan is None:
        return edge
    # Not the image's bounds: a map from SLAM has wide margins of unknown cells.
    _, y, yaw, length, width, _ = site.floor_plan.boxes.T
    reach = (np.abs(length * np.sin(yaw)) + np.abs(width * np.cos(yaw))) / 2
    return float((y - reach).min(initial=edge))


def panel_size(site: Site) -> tuple[float, float, float]:
    """As drawn: a panel's true size, or larger where that could not be seen."""
    ceiling = site.ceiling
    width, depth = (count * site.radio.wavelength / 2 for count in site.atoms)
    side = max(width, depth, unit(site) * 0.55)
    if not ceiling.mounts:
        side = min(side, min(ceiling.zone_size) / 3)
    return side * width / max(width, depth), side * depth / max(width, depth), side / 8


def write_layout(site: Site, namespace: str, path: Path) -> None:
    """With the site's frame, the namespace's topic, and the hall and its board in view."""
    layout = yaml.safe_load((config_folder() / "followspot.rviz").read_text())
    shown, ceiling = layout["Visualization Manager"], site.ceiling
    shown["Global Options"]["Fixed Frame"] = site.frame
    shown["Displays"][0]["Topic"]["Value"] = full_name(namespace, "markers")
    view = shown["Views"]["Current"]
    view["Distance"] = round(60 * unit(site), 1)
    view["Focal Point"]["X"] = ceiling.origin[0] + ceiling.size[0] / 2
    view["Focal Point"]["Y"] = round(ceiling.origin[1] + ceiling.size[1] / 2 - 7 * unit(site), 1)
    with atomic_path(path) as scratch:
        scratch.write_text(yaml.safe_dump(layout, sort_keys=False))
