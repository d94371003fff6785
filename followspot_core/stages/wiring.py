"""From a site's stages to drives on ports."""

import os
import resource
from collections import defaultdict
from collections.abc import Mapping, Sequence

from followspot_core.site import Ceiling
from followspot_core.site.stages import EMULATED, Stage
from followspot_core.stages.advice import keys_to_add
from followspot_core.stages.drive import Drive, StageFault
from followspot_core.stages.grbl.drive import GrblDrive
from followspot_core.stages.grbl.head_drive import HeadDrive
from followspot_core.stages.link import SerialLink
from followspot_core.stages.mems.drive import MemsDrive
from followspot_core.stages.tmcl.bus import Bus
from followspot_core.stages.tmcl.drive import TmclDrive

_FILES_PER_PORT = 8  # pyserial keeps five, and an emulator two


def make_drives(
    stages: Sequence[Stage], ceiling: Ceiling, emulated: Mapping[int, str]
) -> tuple[list[Drive], list[SerialLink]]:
    """`emulated` gives the pseudo-terminal of each zone that has an emulator."""
    drives: list[Drive] = []
    links: list[SerialLink] = []
    buses: dict[str, Bus] = {}
    for stage in stages:
        link = SerialLink(emulated.get(stage.zone, stage.port), stage.baud)
        links.append(link)
        if stage.protocol == "tmcl":
            bus = buses.setdefault(os.path.realpath(link.path), Bus(link))
            drives.append(TmclDrive(stage, ceiling, bus))
        elif stage.protocol == "mems" and stage.mems:
            drives.append(MemsDrive(stage, ceiling, link, stage.mems))
        else:
            drives.append((HeadDrive if stage.joints else GrblDrive)(stage, ceiling, link))
    return drives, links


def undescribed(stages: Sequence[Stage]) -> dict[int, StageFault]:
    """The zones whose real head the site does not say enough about."""
    cause = "the site does not describe its head"
    return {stage.zone: StageFault(cause, keys_to_add(stage)) for stage in stages if stage.missing}


def clashes(stages: Sequence[Stage]) -> dict[int, StageFault]:
    """The zones that cannot share their port as the site says, if one driver has them all."""
    by_port = defaultdict(list)
    for stage in stages:
        if stage.port != EMULATED:
            by_port[os.path.realpath(stage.port)].append(stage)
    faults = {}
    for sharing in by_port.values():
        for stage in sharing:
            other = next((other for other in sharing if _clash(stage, other)), None)
            if other is not None:
                faults[stage.zone] = StageFault(
                    f"{stage.port} is also the port of the stage numbered {other.zone}",
                    "only TMCL modules with one baud rate and different addresses can share a port",
                )
    return faults


def allow_open_files(ports: int) -> None:
    """The usual soft limit of 1,024 files is reached at some 140 ports."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 1024 + _FILES_PER_PORT * ports
    if 0 <= soft < wanted:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard)
        )


def _clash(one: Stage, other: Stage) -> bool:
    on_a_bus = one.protocol == other.protocol == "tmcl" and one.baud == other.baud
    return one is not other and (not on_a_bus or one.address == other.address)
