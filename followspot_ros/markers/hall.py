"""What moves in the hall, at true scale."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from followspot_core.planning.display.scene import ReceiverView
from followspot_core.site import Site
from followspot_core.site.head import aim_axes
from followspot_core.stages.report import StageState
from followspot_ros.markers import shapes
from followspot_ros.markers.layout import panel_size, unit
from followspot_ros.markers.shapes import Colour, Drawing, above, faded
from followspot_ros.peers.beacon import HELD, StageNews
from followspot_ros.peers.observer import CeilingState

_RECEIVERS_WITH_RAYS = 3
_STATE_COLOURS = {
    StageState.IDLE.name: shapes.GREEN,
    StageState.MOVING.name: shapes.AMBER,
    StageState.WAITING.name: shapes.AMBER,
    StageState.HOMING.name: shapes.AMBER,
    StageState.FAULT.name: shapes.RED,
    HELD: shapes.RED,
}


def stage_colour(stage: StageNews | None) -> Colour:
    return _STATE_COLOURS.get(stage.state, shapes.GREY) if stage else shapes.GREY


def draw_activity(site: Site, now: CeilingState) -> list[Any]:
    drawing, ceiling, u = Drawing(site.frame), site.ceiling, unit(site)
    first = ceiling.slot_positions[:, 0]
    panels = {zone: first[zone] + (*offset, 0.0) for zone, offset in sorted(now.offsets.items())}
    size = panel_size(site)
    side = max(size)
    colours = [stage_colour(now.stages.get(zone)) for zone in panels]
    if not ceiling.flat:
        axes = ceiling.axes.copy()
        for zone in (zone for zone in now.aims if ceiling.heads[zone]):
            axes[zone] = aim_axes(np.array(now.aims[zone]))
        for (zone, centre), colour in zip(panels.items(), colours, strict=True):
            drawing.plate("panels", centre, size, colour, axes[zone])
        aims = [(at, at + axes[zone, 2] * 2 * side) for zone, at in panels.items()]
        drawing.lines("aims", aims, u * 0.05, shapes.WHITE)
    else:
        drawing.tiles("panels", panels.values(), size, colours)
    targets = [
        ceiling.slot_positions[zone, stage.target]
        for zone, stage in sorted(now.stages.items())
        if stage.target is not None
    ]
    drawing.tiles("targets", targets, (side / 4, side / 4, side / 3), shapes.WHITE)

    for vehicle in now.scene.vehicles:
        centre = (vehicle.x, vehicle.y, vehicle.size[2] / 2)
        drawing.box("vehicles", centre, vehicle.size, shapes.WHITE, vehicle.yaw)
    legs = [((v.x, v.y, 0.1), (*v.stop, 0.1)) for v in now.scene.vehicles if v.stop]
    drawing.lines("next_stops", legs, u * 0.1, shapes.WHITE)
    highest = float(ceiling.centres[:, 2].max())
    for receiver in now.scene.receivers:
        _draw_receiver(drawing, receiver, u, highest)
    weakest = sorted(now.scene.receivers, key=lambda receiver: receiver.snr_db)
    served = [r for r in weakest if r.position and 0 <= r.access_point < len(site.radio.listed)]
    fixed = [centre for zone, centre in panels.items() if not ceiling.heads[zone]]
    _draw_rays(drawing, site, fixed, served[:_RECEIVERS_WITH_RAYS])
    return drawing.markers


def _draw_receiver(drawing: Drawing, receiver: ReceiverView, u: float, ceiling: float) -> None:
    if receiver.position is None:
        return
    short = receiver.required_snr_db is not None and receiver.snr_db < receiver.required_snr_db
    colour = shapes.RED if short else shapes.BLUE
    drawing.ball("receivers", receiver.position, u * 0.7, colour)
    top = (*receiver.position[:2], ceiling + u)  # clear of the panels and rays
    drawing.lines("receiver_labels", [(receiver.position, top)], u * 0.06, colour)
    gain = receiver.snr_db - receiver.bare_snr_db
    words = (
        f"{receiver.name}\n{receiver.snr_db:.1f} dB\n({gain:+.1f})"  # narrow, as docks are close
    )
    if receiver.measured_snr_db is not None:
        words += f"\nreads {receiver.measured_snr_db:.1f} dB"
    if receiver.activity == "learning":
        words += "\nlearning"
    drawing.text("receiver_labels", above(top, (1 + words.count("\n")) * u), words, u * 0.9)


def _draw_rays(
    drawing: Drawing, site: Site, panels: Iterable[Any], receivers: list[ReceiverView]
) -> None:
    width, centres = unit(site) * 0.035, list(panels)
    if antennas := [receiver.position for receiver in receivers if receiver.position]:
        sources = sorted({site.radio.listed[r.access_point].position for r in receivers})
        incident = [(source, panel) for source in sources for panel in centres]
        drawing.lines("rays", incident, width, faded(shapes.PINK, 0.15))
        reflected = [(panel, antenna) for antenna in antennas for panel in centres]
        drawing.lines("rays", reflected, width, faded(shapes.BLUE, 0.7 / len(antennas) ** 0.5))
