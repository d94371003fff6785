"""The launch file's arguments, and which of a parent's it takes. Needs no ROS."""

import os
import shutil
from collections.abc import Collection, Mapping, Sequence

from followspot_core.errors import InputError
from followspot_ros.bringup.graph import DEFAULT_NAMESPACE, NodeSpec

ARGUMENTS = {
    "site": ("", "A site file, or the name of a shipped one. Empty means params_file's, or hall."),
    "params_file": ("", "A ROS parameter file for the nodes. It may name the site."),
    "world": ("true", "Run the simulated vehicles and radio. Set false in a real hall."),
    "rviz": ("auto", "Start rviz2: true, false, or auto (if installed, with a display)."),
    "namespace": (DEFAULT_NAMESPACE, "The namespace of all nodes."),
    "use_sim_time": ("false", "Follow /clock."),
    "only": ("", "Run only these nodes, as in planner,markers. Empty means all."),
    "without": ("", "Leave these nodes out, as in driver."),
    "zones": ("", "The driver's zones, as in 0-14,20. Empty means all."),
    "web": ("", "Serve the live page at [HOST:]PORT. Empty means no page."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
}
# Gazebo, Nav2 and others have arguments of these names, and mean something else by them.
_NOT_INHERITED = ("world", "namespace", "params_file", "web", "without")
_ON, _OFF = ("true", "1"), ("false", "0")


def meant_for_us(configurations: Mapping[str, str], passed: Collection[str]) -> dict[str, str]:
    """Launch keeps one table for all its files. `passed` names what this one was handed."""
    ours = {
        name: configurations[name]
        for name in ARGUMENTS
        if name in configurations and (name in passed or name not in _NOT_INHERITED)
    }
    # This is no Gazebo file, and to ignore it would set simulated vehicles loose in a real hall.
    if configurations.get("world", "").lower() in _OFF:
        ours["world"] = "false"
    return ours


def namespace_warnings(
    configurations: Mapping[str, str], ours: Mapping[str, str], used: str
) -> list[str]:
    """A parent's `namespace` is not inherited, though its author may count on that."""
    parents = configurations.get("namespace", "").strip("/")
    if "namespace" in ours or not parents or used.endswith(f"/{parents}"):
        return []
    return [
        f"FollowSpot's topics and `enable` are in {used}: the parent launch file's namespace "
        f"{parents!r} is not inherited. To use it, pass it in the include, as "
        '<arg name="namespace" value="$(var namespace)"/> or '
        "launch_arguments={'namespace': LaunchConfiguration('namespace')}.items(). "
        f"To keep {used} without this warning, pass {DEFAULT_NAMESPACE!r}"
    ]


def read_switch(name: str, text: str) -> bool:
    """A launch argument that is true or false, spelt as launch's own conditions accept it."""
    if text.lower() not in _ON + _OFF:
        raise InputError(f"{name}: expected true or false, not {text!r}")
    return text.lower() in _ON


def wants_rviz(choice: str, specs: Sequence[NodeSpec]) -> bool:
    """`auto` starts rviz2 where it can run and has markers to show: not on a driver's host."""
    if choice.lower() != "auto":
        return read_switch("rviz", choice)
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(display and shutil.which("rviz2")) and any(s.kind == "markers" for s in specs)
