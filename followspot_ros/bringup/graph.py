"""Which nodes run, and with what parameters: the source of both `bringup` and the launch file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from followspot_core.commands.options import format_zones, parse_zones
from followspot_core.errors import InputError
from followspot_core.limits import MAX_ZONES
from followspot_core.site import load_site
from followspot_core.site.parsing.scalars import suggest

# In starting order: a node's listeners come before it.
NODE_CLASSES = {
    "web": "followspot_ros.web.node:WebNode",
    "driver": "followspot_ros.driver.node:DriverNode",
    "planner": "followspot_ros.planner.node:PlannerNode",
    "markers": "followspot_ros.markers.node:MarkersNode",
    "fleet": "followspot_ros.fleet.node:FleetNode",
    "readings": "followspot_ros.mqtt_readings.node:MqttReadingsNode",
    "world": "followspot_ros.world.node:WorldNode",
}
WIFI_CLASS = "followspot_ros.wifi.node:WifiNode"  # runs on a receiver, so it is in no graph
DEFAULT_NAMESPACE = "followspot"
LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")


@dataclass(frozen=True)
class NodeSpec:
    """One node to start. `kind` is a key of NODE_CLASSES."""

    kind: str
    name: str
    parameters: Mapping[str, str | bool]

    @property
    def executable(self) -> str:
        return f"followspot_{self.kind}"


def describe_graph(
    site_path: Path,
    *,
    world: bool = True,
    only: str = "",
    zones: str = "",
    use_sim_time: bool = False,
    web: str = "",
    without: str = "",
) -> tuple[NodeSpec, ...]:
    """The nodes for a site. `only`, `without` and `zones` are lists as typed.

    `web` is the live page's address. It adds that node, whatever `only` says.
    """
    site = load_site(site_path)
    left_out = {}
    if not world:
        left_out["world"] = "the world is switched off"
    if site.fleet is None:
        left_out["fleet"] = f"{site_path} has no `fleet` section"
    if site.readings is None or site.readings.mqtt is None:
        left_out["readings"] = f"{site_path} has no `readings.mqtt` section"
    if not web:
        left_out["web"] = "`web` gives it no address"
    left_out |= dict.fromkeys(_read_kinds("without", without), "`without` leaves it out")
    kinds = _choose_kinds(f"{only},web" if web and only.strip() else only, left_out)
    if not kinds:
        raise InputError("without: no node is left to run")
    owned = format_zones(parse_zones(zones, site.ceiling.zone_count)) if zones.strip() else ""
    if owned and "driver" not in kinds:
        raise InputError("zones: only a driver owns zones, and `only` or `without` leaves it out")

    common: dict[str, str | bool] = {"site": str(site_path.absolute())}
    if use_sim_time:  # these outrank a parameter file, so a mere default is left out
        common["use_sim_time"] = True
    specs = {kind: NodeSpec(kind, kind, common) for kind in kinds}
    if owned:
        specs["driver"] = NodeSpec("driver", driver_name(owned), {**common, "zones": owned})
    if web:
        specs["web"] = NodeSpec("web", "web", {**common, "address": web})
    return tuple(specs.values())


def missing_input_warnings(site_path: Path, only: str, specs: Sequence[NodeSpec]) -> list[str]:
    """A list in `only` does not grow with the site, so a planner may lose an input unnoticed."""
    kinds = {spec.kind for spec in specs}
    if "planner" not in kinds or not only.strip():
        return []
    return [
        f"the site needs the {spec.kind} node, and `only` leaves it out. Unless it runs elsewhere, "
        "add it, or use `without` to name what this host does not run"
        for spec in describe_graph(site_path)
        if spec.kind in ("fleet", "readings") and spec.kind not in kinds
    ]


def driver_name(zones: str) -> str:
    """Drivers on different hosts need different names."""
    if not zones.strip():
        return "driver"
    owned = format_zones(parse_zones(zones, MAX_ZONES))
    return "driver_" + owned.replace("-", "_to_").replace(",", "_")[:60]


def full_name(namespace: str, name: str) -> str:
    return "/" + "/".join(filter(None, f"{namespace}/{name}".split("/")))


def _read_kinds(argument: str, text: str) -> list[str]:
    kinds = text.lower().replace(",", " ").split()
    for kind in kinds:
        if kind not in NODE_CLASSES:
            raise InputError(
                f"{argument}: there is no node {kind!r}; {suggest(kind, NODE_CLASSES)}"
            )
    return kinds


def _choose_kinds(only: str, left_out: Mapping[str, str]) -> list[str]:
    asked = _read_kinds("only", only)
    for kind in asked:
        if kind in left_out:
            raise InputError(f"only: the {kind} node cannot run, as {left_out[kind]}")
    return [kind for kind in NODE_CLASSES if kind in (asked or NODE_CLASSES.keys() - left_out)]
