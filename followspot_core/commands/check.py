"""`followspot check`."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click
import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.commands.check_notes import notes
from followspot_core.commands.options import format_zones
from followspot_core.design.brief import leaves_open, panel_words, read_brief
from followspot_core.radio import band
from followspot_core.radio.echoes import delay_spread
from followspot_core.radio.measured.surveys import load_surveys
from followspot_core.site import Site, Vehicle, find_site, load_site
from followspot_core.site.head import Head
from followspot_core.site.stages import EMULATED


@click.command("check")
@click.argument("site_file", metavar="SITE")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(site_file: str, as_json: bool) -> None:
    """Validate a site file, with the map and CSI files it names, and say what it describes."""
    path = find_site(site_file)
    hung = not leaves_open(path, "zones", "mounts")
    site = load_site(path) if hung else read_brief(path)
    if hung:
        load_surveys(site)
    if as_json:
        heads = [{"zones": zones, **asdict(head)} for head, zones in _heads(site, hung).items()]
        said = {"site": str(path), **_as_json(site), "heads": heads, "notes": notes(site, hung)}
        open_keys: dict[str, Any] = {"fingerprint": None, "zones": 0, "travel": None, "mounts": []}
        click.echo(json.dumps(said if hung else said | open_keys, indent=2))
        return
    if hung:
        click.echo(f"{path} is a valid site (fingerprint {site.fingerprint}, frame {site.frame}).")
    else:
        click.echo(f"{path} is a valid brief; `followspot design` gives it the panels to run with.")
    doubts = (("note", note) for note in notes(site, hung))
    for topic, words in (
        ("ceiling", f"{_by(site.ceiling.size)} m at a height of {site.ceiling.height:g} m"),
        *(_zones(site) if hung else ()),
        *_panels(site, hung),
        *_radio(site),
        *_building(site),
        *(_stages(site) if hung else ()),
        *_floor(site),
        *_learning(site),
        *doubts,
    ):
        click.echo(f"  {topic:<9} {words}")


def _as_json(site: Site) -> dict[str, Any]:
    ceiling, radio, building, plan = site.ceiling, site.radio, site.building, site.floor_plan
    panels = zip(ceiling.centres.tolist(), ceiling.axes[:, 2].tolist(), strict=True)
    return {
        "fingerprint": site.fingerprint,
        "frame": site.frame,
        "zones": ceiling.zone_count,
        "slots": ceiling.slot_count,
        "travel": ceiling.span,
        "panel_size": site.panel_size,
        "mounts": [{"position": position, "normal": normal} for position, normal in panels],
        "radio": {
            "model": radio.model,
            "controller": radio.source,
            "frequency_hz": radio.frequency_hz,
            "bandwidth_hz": radio.bandwidth_hz,
            "access_points": [
                {
                    "name": each.name,
                    "position": each.position,
                    "bssid": each.bssid,
                    "frequency_hz": radio.only(index).frequency_hz,
                    "tx_power_dbm": radio.only(index).tx_power_dbm,
                }
                for index, each in enumerate(radio.listed)
            ],
        },
        "building": building
        and {"size": building.size, "height": building.height, "roof": building.roof},
        "map": plan
        and {
            "bounds": [round(edge, 9) + 0.0 for edge in plan.bounds],
            "occupied_m2": round(plan.occupied_m2, 9),
            "resolution": plan.grid.resolution,
            "obstacle_height": plan.height,
            "boxes": len(plan.boxes),
        },
        "receivers": site.receiver_names,
        "vehicles": [vehicle.name for vehicle in site.vehicles],
        "obstacles": [obstacle.name for obstacle in site.obstacles],
        "docks": [dock.name for dock in site.docks],
        "learn": site.planning.learn,
        "lanes": [lane.name for lane in site.lanes],
    }


def _zones(site: Site) -> Iterator[tuple[str, str]]:
    ceiling = site.ceiling
    layout = f"({_by(ceiling.grid)}) of {_by(ceiling.zone_size)} m"
    if ceiling.mounts:
        tilts = np.degrees(np.arccos(np.clip(-ceiling.axes[:, 2, 2], -1, 1)))
        layout = f"on mounts {_range(ceiling.centres[:, 2], 2)} m high"
        layout += f", tilted by {_range(tilts, 0)} degrees" + " at rest" * any(ceiling.heads)
    yield "zones", f"{ceiling.zone_count} zones {layout}"
    yield (
        "slots",
        f"{ceiling.slot_count} slots a zone ({_by(ceiling.slots)}), {_by(ceiling.spacing)} m apart",
    )


def _heads(site: Site, hung: bool) -> dict[Head, list[int]]:
    """Each kind of head, and its zones. A brief has none yet."""
    if not hung:
        return {site.ceiling.head: []} if site.ceiling.head else {}
    kinds = defaultdict(list)
    for zone, head in enumerate(site.ceiling.heads):
        if head:
            kinds[head].append(zone)
    return kinds


def _panels(site: Site, hung: bool) -> Iterator[tuple[str, str]]:
    yield "panels", panel_words(site)
    for head, zones in _heads(site, hung).items():
        pan, tilt = (_range(np.degrees(joint), 0) for joint in (head.pan, head.tilt))
        words = f"pan {pan}, tilt {tilt} degrees"
        words += f", at up to {math.degrees(head.speed):.0f} degrees a second"
        yield "heads", f"zones {format_zones(zones)}: {words}" if zones else words


def _radio(site: Site) -> Iterator[tuple[str, str]]:
    radio = site.radio
    for index, each in enumerate(radio.listed):
        own = radio.only(index)
        name = f"{each.name} (access point {index})" if radio.access_points else "an access point"
        words = f"{own.frequency_hz / 1e9:g} GHz from {name} at {each.position}"
        bssids = f", BSSID {', '.join(each.bssid)}" if each.bssid else ""
        yield "radio", f"{words}, {own.tx_power_dbm:g} dBm{bssids}"
    yield (
        "model",
        f"{radio.model}, direct path {radio.direct_path}, {_by(site.atoms)} atoms a panel",
    )
    if radio.bandwidth_hz:
        words = f"{radio.bandwidth_hz / 1e6:g} MHz, averaged over {len(band.tones(site))} tones"
        spread = delay_spread(site)
        yield "band", words + (f"; echoes spread over {spread * 1e9:.0f} ns" if spread else "")


def _building(site: Site) -> Iterator[tuple[str, str]]:
    building, plan = site.building, site.floor_plan
    if building and building.height:
        walls = f"walls round {_by(building.size)} m" if building.size else "no walls"
        yield "building", f"{walls}, a {building.roof} roof at {building.height:g} m"
    if building and building.map and plan:
        x0, y0, x1, y1 = plan.bounds
        yield (
            "map",
            f"{building.map.name} from ({x0:.2f}, {y0:.2f}) to ({x1:.2f}, {y1:.2f}); "
            f"{plan.occupied_m2:.1f} m2 occupied: {len(plan.boxes)} boxes {plan.height:g} m high",
        )


def _stages(site: Site) -> Iterator[tuple[str, str]]:
    groups = defaultdict(list)
    for stage in site.zone_stages:
        groups[stage.protocol, stage.port == EMULATED].append(stage.zone)
    real = "real, moving at start" if site.stages.auto_enable else "real, still until enabled"
    for (protocol, emulated), zones in groups.items():
        yield (
            "stages",
            f"zones {format_zones(zones)}: {protocol}, {'emulated' if emulated else real}",
        )


def _floor(site: Site) -> Iterator[tuple[str, str]]:
    for receiver in site.receivers:
        surveyed = f", surveyed in {receiver.csi.name}" if receiver.csi else ""
        yield "receiver", f"{receiver.name} at {receiver.position}{surveyed}"
    for vehicle in site.vehicles:
        role = "only blocks" if vehicle.antenna is None else "carries a receiver"
        yield "vehicle", f"{vehicle.name} {role}; poses from {_pose_source(vehicle)}"
    if site.obstacles:
        yield "obstacles", ", ".join(obstacle.name for obstacle in site.obstacles)
    for dock in site.docks:
        surveyed = f", surveyed in {dock.csi.name}" if dock.csi else ""
        yield "dock", f"{dock.name} at {dock.position}{surveyed}"
    for lane in site.lanes:
        yield "lane", f"{lane.name}, {sum(map(math.dist, lane.points, lane.points[1:])):.1f} m long"
    if site.fleet:
        yield "fleet", f"VDA 5050 from {site.fleet.vda5050.host}:{site.fleet.vda5050.broker_port}"
    for name, route in site.world.routes.items():
        stops = f"{len(route.halts)} stop{'s' * (len(route.halts) > 1)}"
        yield "world", f"{name} is simulated over {stops} at {route.speed:g} m/s"


def _pose_source(vehicle: Vehicle) -> str:
    sources = [f"TF frame {vehicle.tf.frame} on {vehicle.tf.topic}"] if vehicle.tf else []
    if vehicle.pose_topic:
        carried = f", carried forward by {vehicle.odom_topic}" if vehicle.odom_topic else ""
        sources.append(vehicle.pose_topic + carried)
    return " and ".join(sources) or "fleet/odom"


def _learning(site: Site) -> Iterator[tuple[str, str]]:
    if site.readings and (broker := site.readings.mqtt):
        topics = ", ".join(broker.topic_filters)
        yield "readings", f"MQTT from {broker.host}:{broker.broker_port} on {topics}"
    if site.planning.learn:
        yield "learning", "on: stages will move to try placements, where readings arrive"


def _range(values: FloatArray, digits: int) -> str:
    low, high = (f"{round(float(value), digits):g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _by(pair: tuple[float, float]) -> str:
    return f"{pair[0]:.4g} x {pair[1]:.4g}"
