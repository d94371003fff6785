"""How the planner judges its receivers and its drivers."""

import math
from collections.abc import Sequence, Set
from dataclasses import asdict

from followspot_core.commands.options import format_zones
from followspot_core.learning.aims import SURE
from followspot_core.planning.display.scene import HeadView, ReceiverView
from followspot_core.site import Site
from followspot_core.stages.report import StageState
from followspot_ros.peers.beacon import HELD, Beacon, site_mismatch, zones_without_driver
from followspot_ros.runtime.status import Level, Status

_SOURCES = {
    "measured": "measured CSI",
    "surveyed": "surveyed CSI",
    "learned": "what it has learnt",
    "model": "the channel model",
}


def stuck_zones(drivers: Sequence[Beacon], driven: set[int]) -> set[int]:
    """Those of the zones ever `driven` that are now at fault, held, or without their driver."""
    stages = [stage for driver in drivers for stage in driver.stages]
    return driven - {s.zone for s in stages if s.state not in (StageState.FAULT.name, HELD)}


def homing_zones(drivers: Sequence[Beacon]) -> set[int]:
    return {s.zone for d in drivers for s in d.stages if s.state == StageState.HOMING.name}


def receiver_status(receiver: ReceiverView) -> Status:
    message = f"{receiver.snr_db:.1f} dB by {_SOURCES[receiver.source]}"
    problems = [receiver.warning] if receiver.warning else []
    if receiver.required_snr_db is not None and receiver.snr_db < receiver.required_snr_db:
        problems.append(f"it needs {receiver.required_snr_db:g} dB")
    measured = {
        "measured_snr_db": receiver.measured_snr_db,
        "measured_gain_db": receiver.measured_gain_db,
    }
    radio = asdict(receiver.radio) if receiver.radio else {}
    return Status(
        f"receiver {receiver.name}",
        Level.WARN if problems else Level.OK,
        "; ".join(filter(None, [message, *problems, receiver.advice])),
        {
            "source": receiver.source,
            "snr_db": f"{receiver.snr_db:.2f}",
            "snr_without_panels_db": f"{receiver.bare_snr_db:.2f}",
            "activity": receiver.activity,
            **{name: f"{value:.1f}" for name, value in measured.items() if value is not None},
            **{f"radio_{name}": f"{v:.2f}" for name, v in radio.items() if v is not None},
        },
    )


def heads_status(heads: Sequence[HeadView], learn: bool) -> Status:
    warnings = [f"the head of zone {head.zone} {head.warning}" for head in heads if head.warning]
    serving, sure = sum(bool(h.receiver) for h in heads), sum(h.spread <= SURE for h in heads)
    message = f"{serving} of {len(heads)} serve a receiver"
    message += f"; the aims of {sure} are learnt" if learn else ""
    values = {
        f"zone_{head.zone}": f"{math.degrees(head.offset):.1f} degrees off, "
        f"give or take {math.degrees(head.spread):.1f}"
        for head in heads
        if learn
    }
    level = Level.WARN if warnings else Level.OK
    return Status("heads", level, "; ".join(warnings) or message, values)


def learning_status(unlocated: Set[int]) -> Status:
    if not unlocated:
        return Status("learning", Level.OK, "listening")
    zones = format_zones(unlocated)
    message = f"readings are not used until joint_states says where the panels of zones {zones} are"
    return Status("learning", Level.WARN, message)


def driver_status(site: Site, peers: Sequence[Beacon], stuck: set[int]) -> Status:
    missing = zones_without_driver(site, peers)
    errors = [site_mismatch(site.fingerprint, peers)]
    errors += [f"{peer.label} also runs; stop one" for peer in peers if peer.role == "planner"]
    warnings = [
        f"no driver is heard for zones {format_zones(missing)}" if missing else "",
        f"zones {format_zones(stuck)} cannot move, so it plans around them" if stuck else "",
    ]
    level = Level.ERROR if any(errors) else Level.WARN if any(warnings) else Level.OK
    message = "; ".join(filter(None, errors + warnings)) or "all stages have a driver"
    return Status("drivers", level, message, {"stuck": format_zones(stuck)})
