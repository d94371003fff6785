"""`followspot stages`: commissioning, with no ROS."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click
from serial.tools.list_ports import comports

from followspot_core.commands.options import format_zones, parse_zones, site_option
from followspot_core.errors import InputError
from followspot_core.site import Site, load_site
from followspot_core.site.stages import EMULATED
from followspot_core.stages.advice import stage_warnings
from followspot_core.stages.bank import StageBank
from followspot_core.stages.drive import ACKNOWLEDGE
from followspot_core.stages.report import StageReport, StageState

_zones_option = click.option(
    "--zones", default="", metavar="LIST", help="As in 0-14,20. [default: all]"
)
_yes_option = click.option("-y", "--yes", is_flag=True, help="Move real stages without asking.")
_acknowledge_option = click.option(
    "--acknowledge", is_flag=True, help="Clear earlier stops and alarms, once you have looked."
)


@click.group("stages")
def command() -> None:
    """List, probe, home and move stages. Exits with 1 if a stage is at fault."""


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
    with _connected(site, parse_zones(zones, site.ceiling.zone_count)) as bank:
        _show(bank.reports())


@command.command()
@site_option
@_zones_option
@_yes_option
@_acknowledge_option
def home(site_path: Path, zones: str, yes: bool, acknowledge: bool) -> None:
    """Find each stage's reference."""
    site = load_site(site_path)
    with _homed(site, parse_zones(zones, site.ceiling.zone_count), yes, acknowledge) as bank:
        _show(bank.reports())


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
    with _homed(site, parse_zones(str(zone), site.ceiling.zone_count), yes, acknowledge) as bank:
        _show(_visit(site, bank, slot))


@command.command()
@site_option
@_zones_option
@_yes_option
@_acknowledge_option
def tour(site_path: Path, zones: str, yes: bool, acknowledge: bool) -> None:
    """Home, visit every slot in order, and return to slot 0."""
    site = load_site(site_path)
    with _homed(site, parse_zones(zones, site.ceiling.zone_count), yes, acknowledge) as bank:
        for slot in (*range(site.ceiling.slot_count), 0):
            started = time.monotonic()
            reports = _visit(site, bank, slot)
            arrived = format_zones(report.zone for report in reports if report.slot == slot)
            click.echo(
                f"slot {slot}: zones {arrived or 'none'} in {time.monotonic() - started:.1f} s"
            )
            if any(report.state is StageState.FAULT for report in reports):
                break
        _show(reports)


@contextmanager
def _connected(site: Site, zones: Sequence[int], acknowledge: bool = False) -> Iterator[StageBank]:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too stops the stages
    if all(site.zone_stages[zone].port == EMULATED for zone in zones):
        words = "these stages are emulators, and no hardware is touched; for yours, give a --site"
        click.echo(f"note: {words} whose `stages` name their ports", err=True)
    for warning in stage_warnings(site):
        click.echo(f"warning: {warning}", err=True)
    bank = StageBank(site, zones, acknowledged=acknowledge)
    bank.set_inhibited(zones)
    bank.start()
    try:
        _wait(bank, lambda report: report.state is not StageState.CONNECTING)
        yield bank
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        bank.close()


@contextmanager
def _homed(site: Site, zones: Sequence[int], yes: bool, acknowledge: bool) -> Iterator[StageBank]:
    real = format_zones(zone for zone in zones if site.zone_stages[zone].port != EMULATED)
    if real and not yes:
        which = f"Zone {real}" if real.isdigit() else f"Zones {real}"
        click.confirm(f"{which} will move. Is everybody clear?", abort=True, err=True)
    with _connected(site, zones, acknowledge) as bank:
        # A held stage stays still. One that is out of reach could come back at any moment.
        if any(r.state is StageState.FAULT and not r.needs_operator for r in bank.reports()):
            _show(bank.reports())
        bank.set_enabled(True)
        bank.set_inhibited(())
        _wait(bank, lambda report: report.state is StageState.IDLE)
        yield bank


def _visit(site: Site, bank: StageBank, slot: int) -> Sequence[StageReport]:
    bank.set_targets([slot] * site.ceiling.zone_count)
    return _wait(bank, lambda report: report.slot == slot and report.state is StageState.IDLE)


def _wait(bank: StageBank, done: Callable[[StageReport], bool]) -> Sequence[StageReport]:
    while True:
        reports = bank.reports()
        if all(done(report) or report.state is StageState.FAULT for report in reports):
            return reports
        time.sleep(0.02)


def _show(reports: Sequence[StageReport]) -> None:
    """Print a line for each stage, and exit if one is at fault."""
    for report in reports:
        if report.state is StageState.FAULT:
            cure = report.cure.replace(ACKNOWLEDGE, "then home it with --acknowledge")
            words = f"FAULT: {report.cause}; {cure}"
        elif report.offset is None:
            words = "answers; its position is not known yet"
        else:
            slot = "" if report.slot is None else f"slot {report.slot}, "
            words = f"at {slot}x {report.offset[0]:.4f} m, y {report.offset[1]:.4f} m"
        note = "open loop" if report.open_loop else report.firmware
        words += f" ({note})" if note else ""
        click.echo(f"zone {report.zone}  {report.protocol}  {report.port}  {words}")
    if any(report.state is StageState.FAULT for report in reports):
        sys.exit(1)
