"""What `/state.json` says. A value that is not known now is null, never the last one known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from followspot_core.commands.options import format_zones
from followspot_core.learning.aims import SURE
from followspot_core.planning.display.scene import ReceiverView, VehicleView
from followspot_core.planning.display.spots import LiveBeams
from followspot_core.site import Site
from followspot_ros.peers.observer import CeilingState
from followspot_ros.runtime.status import Level
from followspot_ros.wear.totals import Wear

VERSION = 1


@dataclass(frozen=True)
class Diagnostic:
    """One line of `/diagnostics`, such as that of the node `driver` on the subject `zone 3`."""

    node: str
    subject: str
    level: Level
    message: str
    cure: str = ""


_FIND_IT = "start it with this site file, or check the network to its host"
_NO_PLANNER = Diagnostic("", "planner", Level.ERROR, "no planner is heard", _FIND_IT)
_NO_DRIVER = Diagnostic("", "zone", Level.ERROR, "no driver is heard", _FIND_IT)


def describe(
    site: Site,
    now: CeilingState,
    diagnostics: Sequence[Diagnostic],
    wear: Mapping[int, Wear],
    km_a_year: Mapping[int, float | None],
) -> dict[str, Any]:
    troubles = sorted((d for d in diagnostics if d.level), key=lambda d: d.level)
    worst = {trouble.subject: trouble for trouble in troubles}
    of_zones = [
        worst.get(f"zone {zone}") if zone in now.stages else _NO_DRIVER
        for zone in range(site.ceiling.zone_count)
    ]
    needs = {each.name: each.required_snr_db for each in site.vehicles}
    needs |= {each.name: each.required_snr_db for each in site.receivers}
    receivers = {name: _unheard(site, name, needs[name]) for name in site.receiver_names}
    receivers |= {view.name: _receiver(site, view) for view in now.scene.receivers}
    return {
        "version": VERSION,
        "site": site.fingerprint,
        "planner": now.planner,
        "simulated": any(d.subject == "simulation" for d in diagnostics),
        "receivers": list(receivers.values()),
        "vehicles": [_vehicle(vehicle) for vehicle in now.scene.vehicles],
        "zones": [
            _zone(m, now, trouble, wear.get(m)) | {"km_a_year": _number(km_a_year.get(m))}
            for m, trouble in enumerate(of_zones)
        ],
        "heads": _heads(site, now),
        "problems": _problems(site, now, of_zones, troubles),
    }


def _unheard(site: Site, name: str, required_snr_db: float | None) -> dict[str, Any]:
    return dict.fromkeys(_receiver(site, ReceiverView(name, None, 0, 0, None, "model"))) | {
        "name": _text(name),
        "required_snr_db": required_snr_db,
        "warning": "",
    }


def _receiver(site: Site, view: ReceiverView) -> dict[str, Any]:
    names = dict(enumerate(each.name for each in site.radio.listed))
    return {
        "name": _text(view.name),
        "position": _point(view.position),
        "activity": view.activity,
        "access_point": names.get(view.access_point),
        "source": view.source,
        "required_snr_db": _number(view.required_snr_db),
        "measured_snr_db": _number(view.measured_snr_db),
        "predicted_snr_db": _number(view.snr_db),
        "measured_gain_db": _number(view.measured_gain_db),
        "modelled_gain_db": _number(view.snr_db - view.bare_snr_db),
        "warning": view.warning,
    }


def _vehicle(view: VehicleView) -> dict[str, Any]:
    return {
        "name": _text(view.name),
        "pose": _point((view.x, view.y, view.yaw)),
        "size": _point(view.size),
        "stop": _point(view.stop),
    }


def _zone(zone: int, now: CeilingState, trouble: Diagnostic | None, wear: Wear | None) -> Any:
    stage = now.stages.get(zone)
    return {
        "zone": zone,
        "state": _text(stage.state.lower()) if stage else "unheard",
        "slot": stage.slot if stage else None,
        "target": stage.target if stage else None,
        "offset": _point(now.offsets.get(zone)) if stage else None,
        "problem": trouble.message if trouble else "",
        "cure": trouble.cure if trouble else "",
        "travel_m": round(wear.travel_m, 3) if wear else None,
        "moves": wear.moves if wear else None,
        "turned_deg": round(wear.turned_deg, 1) if wear else None,
    }


def _heads(site: Site, now: CeilingState) -> list[dict[str, Any]]:
    aims = {zone: aim for zone, aim in now.aims.items() if zone in now.stages}
    beams, views = LiveBeams(site).beams(aims, now.scene), {h.zone: h for h in now.scene.heads}
    heads = []
    for zone in (zone for zone, head in enumerate(site.ceiling.heads) if head):
        view, spot = views.get(zone), beams[zone].spot if zone in beams else None
        believed = view if site.planning.learn else None
        heads.append(
            {
                "zone": zone,
                "aim": _point(aims.get(zone)),
                "spot": _point(spot and spot[:2]),
                "receiver": view and view.receiver and _text(view.receiver),
                "offset_rad": believed and round(believed.offset, 4),
                "spread_rad": believed and round(believed.spread, 4),
                "learnt": believed and believed.spread <= SURE,
                "warning": view.warning if view else "",
            }
        )
    return heads


def _problems(
    site: Site,
    now: CeilingState,
    of_zones: Sequence[Diagnostic | None],
    troubles: Sequence[Diagnostic],
) -> list[dict[str, str]]:
    """Errors first. Zones with one problem share a line; receivers carry their own."""
    lines = [("planner", _NO_PLANNER)] if now.planner == "silent" else []
    alike: dict[Diagnostic, dict[int, Diagnostic]] = {}
    for zone, (trouble, stage) in enumerate(zip(of_zones, site.zone_stages, strict=True)):
        if trouble:
            words = trouble.message.replace(f" {stage.port}:", " the port:")
            shared = replace(trouble, node="", subject="", message=words)
            alike.setdefault(shared, {})[zone] = trouble
    for shared, own in alike.items():
        one_port = len({trouble.message for trouble in own.values()}) == 1
        about = f"zone{'s' * (len(own) > 1)} {format_zones(own)}"
        lines.append((about, own[min(own)] if one_port else shared))
    warned: dict[str, list[int]] = {}
    for head in (head for head in now.scene.heads if head.warning):
        warned.setdefault(head.warning, []).append(head.zone)
    for warning, zones in warned.items():
        about = f"zone{'s' * (len(zones) > 1)} {format_zones(zones)}"
        lines.append((about, Diagnostic("", "", Level.WARN, f"the head {warning}")))
    shown = ("zone ", "receiver ", *(["heads"] if warned else []))
    lines += [
        (f"{trouble.subject} ({trouble.node})", trouble)
        for trouble in troubles
        if not trouble.subject.startswith(shown)
    ]
    return [
        {
            "level": "error" if trouble.level is Level.ERROR else "warning",
            "about": about,
            "message": trouble.message,
            "cure": trouble.cure,
        }
        for about, trouble in sorted(lines, key=lambda line: -line[1].level)
    ]


def _text(name: str) -> str:
    """JSON can carry half a surrogate pair, which UTF-8 cannot."""
    return name.encode(errors="replace").decode()


def _number(value: float | None) -> float | None:
    return round(value, 2) if value is not None and math.isfinite(value) else None


def _point(values: Sequence[float] | None) -> list[float] | None:
    if values is None or not all(map(math.isfinite, values)):
        return None
    return [round(value, 3) for value in values]
