"""The heads' beams, each with its footprint at the height of the antennas."""

import math
from collections.abc import Mapping
from typing import Any

from followspot_core.planning.display.spots import BeamView, beam_size
from followspot_core.site import Site
from followspot_ros.markers import shapes
from followspot_ros.markers.layout import unit
from followspot_ros.markers.shapes import Drawing, Xyz, faded

_LONGEST_FOOTPRINT = 2.2  # times its width
_MOST_FOOTPRINTS = 120  # each is a marker of its own, which is costly


def draw_beams(site: Site, beams: Mapping[int, BeamView]) -> list[Any]:
    drawing, u, (radius, growth) = Drawing(site.frame), unit(site), beam_size(site)
    for ns, serving, width, colour in (
        ("beams", True, u * 0.2, faded(shapes.YELLOW, 0.6)),
        ("idle_beams", False, u * 0.04, faded(shapes.GREY, 0.5)),
    ):
        ends: list[tuple[Xyz, Xyz]] = [
            (site.ceiling.centres[zone], beam.spot)
            for zone, beam in beams.items()
            if beam.spot and (beam.receiver is not None) == serving
        ]
        drawing.lines(ns, ends, width, colour)
        for head, spot in ends if len(beams) <= _MOST_FOOTPRINTS else ():
            reach, heading = math.dist(head, spot), math.atan2(spot[1] - head[1], spot[0] - head[0])
            across = 2 * (radius + growth * reach)
            along = across * min(reach / (head[2] - spot[2]), _LONGEST_FOOTPRINT)
            drawing.disc(ns, spot, (along, across, u * 0.01), faded(colour, 0.2), heading)
    incident = [
        (site.radio.listed[beam.access_point].position, site.ceiling.centres[zone])
        for zone, beam in beams.items()
        if beam.receiver is not None
    ]
    drawing.lines("beams", incident, u * 0.035, faded(shapes.PINK, 0.15))
    return drawing.markers
