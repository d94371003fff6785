"""What `followspot check` doubts about a site that is valid."""

from collections.abc import Iterator

import numpy as np

from followspot_core.commands.check_mounts import mount_notes
from followspot_core.commands.options import format_zones
from followspot_core.design.doubts import hall_doubts
from followspot_core.radio import band
from followspot_core.radio.echoes import has_echoes
from followspot_core.site import Site
from followspot_core.stages.advice import stage_warnings
from followspot_core.stages.wiring import clashes


def notes(site: Site, hung: bool = True) -> list[str]:
    """One sentence for each doubt. A brief's panels are not `hung` yet."""
    of_panels = [*stage_warnings(site), *_heights(site), *mount_notes(site)] if hung else []
    return [*_wiring(site), *of_panels, *_model(site), *hall_doubts(site)]


def _wiring(site: Site) -> Iterator[str]:
    if not site.receiver_names and not site.fleet:
        yield "nothing here receives: add `receivers`, or give a vehicle an `antenna`"
    listed = site.radio.listed
    if len(listed) > 1 and (unnamed := [each.name for each in listed if not each.bssid]):
        yield f"no `bssid` is given for {', '.join(unnamed)}, so readings cannot name it"
    if shared := clashes(site.zone_stages):
        zones, port = format_zones(shared), site.zone_stages[min(shared)].port
        yield f"zones {zones} repeat a port ({port}), which works only on different hosts"
    for node, broker in (
        ("fleet", site.fleet.vda5050 if site.fleet else None),
        ("readings", site.readings.mqtt if site.readings else None),
    ):
        for path in (broker.ca_file, broker.credentials_file) if broker else ():
            if path and not path.exists():
                yield f"{path} is missing; the {node} node's host needs it"


def _heights(site: Site) -> Iterator[str]:
    for obstacle in site.obstacles:
        if obstacle.size[2] > site.ceiling.centres[:, 2].max():
            yield f"{obstacle.name} reaches above the panels"
    if site.floor_plan:
        low, high = np.reshape(site.floor_plan.bounds, (2, 2))
        centres = site.ceiling.zone_centres
        if not ((centres > low) & (centres < high)).all(axis=1).any():
            yield f"no panel is over the map, whose corner is at ({low[0]:g}, {low[1]:g})"


def _model(site: Site) -> Iterator[str]:
    radio, building = site.radio, site.building
    widest = max(map(site.for_link, range(len(radio.listed))), key=band.tones_needed)
    if band.tones_needed(widest) > len(band.tones(widest)):
        yield f"the band is sampled at only {len(band.tones(widest))} tones, so its mean is rough"
    if building and building.height and radio.model == "paper":
        yield "the `paper` model has no echoes from roof and walls; `radio.model: factory` has"
    if building and radio.model == "factory" and not has_echoes(site):
        yield "without `building.height` the model has no echoes from roof and walls"
