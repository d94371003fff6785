"""`followspot stages`: commissioning, with no ROS."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import click
from serial.tools.list_ports import comports

from followspot_core.commands import stage_session as session
from followspot_core.commands.options import format_zones, parse_zones, site_option
from followspot_core.errors import InputError
from followspot_core.site import Site, load_site
from followspot_core.site.schema import Point2
from followspot_core.stages import pointing
from followspot_core.stages.report import StageState

_NEGATIVE_ARGUMENTS = {"ignore_unknown_options": True}
_zones_option = click.option(
    "--zones", default="", metavar="LIST", help="As in 0-14,20. [default: all]"
)
_yes_option = click.option("-y", "--yes", is_flag=True, help="Move real stages without asking.")
_acknowledge_option = click.option(
    "--acknowledge", is_flag=True, help="Clear earlier stops and alarms, once you have looked."
)


@click.group("stages")
def command() -> None:
    """List, probe, home, move and aim stages. Exits with 1 if a stage is at fault."""


@command.command()
def ports() -> None:
    """List this machine's serial ports.

    They go by the names that survive a replug.
    """
    stable = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-path").glob("*")}
    found = sorted(comports())
    for port in found:
        click.echo(f"{stable.get(port.device, port.device)}  {port.description}  {port.hwid}")
    if not found:
        click.echo("No serial ports were found.", err=True)


@command.command()
@site_option
@_zones_option
def probe(site_path: Path, zones: str) -> None:
    """Connect to each stage and say how it is. Nothing moves."""
    site = load_site(site_path)
    with session.connected(site, parse_zones(zones, site.ceiling.zone_count)) as bank:
        session.show(bank.reports())


@command.command()
@site_option
@_zones_option
@_yes_option
@_acknowledge_option
def home(site_path: Path, zones: str, yes: bool, acknowledge: bool) -> None:
    """Find each stage's reference."""
    site = load_site(site_path)
    with session.homed(site, parse_zones(zones, site.ceiling.zone_count), yes, acknowledge) as bank:
        session.show(bank.reports())


@command.command()
@click.argument("zone", type=click.IntRange(min=0))
@click.argument("slot", type=click.IntRange(min=0))
@site_option
@_yes_option
@_acknowledge_option
def move(zone: int, slot: int, site_path: Path, yes: bool, acknowledge: bool) -> None:
    """Home one ZONE's stage, and move it to SLOT."""
    site = load_site(site_path)
    if slot >= site.ceiling.slot_count:
        raise InputError(f"there is no slot {slot}; a zone has 0 to {site.ceiling.slot_count - 1}")
    with session.homed(
        site, parse_zones(str(zone), site.ceiling.zone_count), yes, acknowledge
    ) as bank:
        session.show(session.visit(site, bank, slot))


@command.command(context_settings=_NEGATIVE_ARGUMENTS)
@click.argument("zone", type=click.IntRange(min=0))
@click.argument("pan", type=float)
@click.argument("tilt", type=float)
@site_option
@_yes_option
@_acknowledge_option
def aim(zone: int, pan: float, tilt: float, site_path: Path, yes: bool, acknowledge: bool) -> None:
    """Home one ZONE's head, and turn it to PAN and TILT, in degrees."""
    site = load_site(site_path)
    wanted = pointing.within_range(site, zone, (math.radians(pan), math.radians(tilt)))
    with session.homed(site, [zone], yes, acknowledge) as bank:
        session.show(session.turn(bank, {zone: wanted}))


@command.command(context_settings=_NEGATIVE_ARGUMENTS)
@click.argument("zone", type=click.IntRange(min=0))
@click.argument("spot", type=(float, float), metavar="X Y")
@click.option(
    "--seen",
    type=(float, float),
    metavar="X Y",
    help="Where the dot fell instead. Prints the corrected zeros, and moves nothing.",
)
@site_option
@_yes_option
@_acknowledge_option
def point(
    zone: int, spot: Point2, seen: Point2 | None, site_path: Path, yes: bool, acknowledge: bool
) -> None:
    """Home one ZONE's head, and face its panel at the spot X Y on the floor.

    A laser pointer at the panel's centre, square to it, should then mark that spot.
    """
    site = load_site(site_path)
    wanted = pointing.aim_at(site, zone, spot)
    if seen:
        true = pointing.aim_seen(site, zone, seen, wanted)
        click.echo(f"asked for {session.in_degrees(wanted)}; seen at {session.in_degrees(true)}")
        click.echo(pointing.corrected_zeros(site.zone_stages[zone], wanted, true))
        return
    with session.homed(site, [zone], yes, acknowledge) as bank:
        session.visit(site, bank, 0)
        session.show(session.turn(bank, {zone: wanted}))
    click.echo(f"The dot should be at x {spot[0]:g} m, y {spot[1]:g} m. If not, give --seen X Y.")


@command.command()
@site_option
@_zones_option
@_yes_option
@_acknowledge_option
def tour(site_path: Path, zones: str, yes: bool, acknowledge: bool) -> None:
    """Home, visit every slot in order, and return to slot 0.

    Heads then visit the four corners of their range, and return to rest.
    """
    site = load_site(site_path)
    chosen = parse_zones(zones, site.ceiling.zone_count)
    with session.homed(site, chosen, yes, acknowledge) as bank:
        slots = (*range(site.ceiling.slot_count), 0)
        legs = [
            (f"slot {slot}", chosen, partial(session.visit, site, bank, slot)) for slot in slots
        ]
        for name, aims in _head_tour(site, chosen):
            legs.append((name, tuple(aims), partial(session.turn, bank, aims)))
        for name, moving, go in legs:
            started, reports = time.monotonic(), go()
            faulty = {report.zone for report in reports if report.state is StageState.FAULT}
            arrived = format_zones(set(moving) - faulty) or "none"
            click.echo(f"{name}: zones {arrived} in {time.monotonic() - started:.1f} s")
            if faulty:
                break
        session.show(reports)


def _head_tour(site: Site, zones: Sequence[int]) -> Iterator[tuple[str, dict[int, Point2]]]:
    heads = {zone: head for zone in zones if (head := site.ceiling.heads[zone])}
    if not heads:
        return
    for pan, tilt in ((0, 0), (0, 1), (1, 1), (1, 0)):
        name = f"{('low', 'high')[pan]} pan, {('low', 'high')[tilt]} tilt"
        yield name, {zone: (head.pan[pan], head.tilt[tilt]) for zone, head in heads.items()}
    yield "rest", {zone: tuple(site.ceiling.rest_aims[zone].tolist()) for zone in heads}
