"""Driving stages from the command line: connect, ask, home, wait and show."""

import math
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import click
import numpy as np

from followspot_core.commands.options import format_zones
from followspot_core.site import Site
from followspot_core.site.schema import Point2
from followspot_core.site.stages import EMULATED
from followspot_core.stages.advice import stage_warnings
from followspot_core.stages.bank import StageBank
from followspot_core.stages.drive import ACKNOWLEDGE
from followspot_core.stages.report import StageReport, StageState
from followspot_core.stages.trajectory import Trajectory


@contextmanager
def connected(site: Site, zones: Sequence[int], acknowledge: bool = False) -> Iterator[StageBank]:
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
def homed(site: Site, zones: Sequence[int], yes: bool, acknowledge: bool) -> Iterator[StageBank]:
    real = format_zones(zone for zone in zones if site.zone_stages[zone].port != EMULATED)
    if real and not yes:
        which = f"Zone {real}" if real.isdigit() else f"Zones {real}"
        click.confirm(f"{which} will move. Is everybody clear?", abort=True, err=True)
    with connected(site, zones, acknowledge) as bank:
        # A held stage stays still. One that is out of reach could come back at any moment.
        if any(r.state is StageState.FAULT and not r.needs_operator for r in bank.reports()):
            show(bank.reports())
        bank.set_enabled(True)
        bank.set_inhibited(())
        _wait(bank, lambda report: report.state is StageState.IDLE)
        yield bank


def visit(site: Site, bank: StageBank, slot: int) -> Sequence[StageReport]:
    bank.set_targets([slot] * site.ceiling.zone_count)
    return _wait(bank, lambda report: report.slot == slot and report.state is StageState.IDLE)


def turn(bank: StageBank, aims: Mapping[int, Point2]) -> Sequence[StageReport]:
    """A head goes on only while its aims keep coming, so they are repeated until it is there."""
    trajectory = Trajectory(tuple(aims), np.zeros(1), np.array([list(aims.values())]))
    started = time.monotonic()
    return _wait(
        bank,
        lambda report: report.zone not in aims or report.on_aim >= started,
        meanwhile=lambda: bank.set_aims(trajectory),
    )


def in_degrees(aim: Point2) -> str:
    pan, tilt = (round(math.degrees(angle), 1) + 0.0 for angle in aim)
    return f"pan {pan:.1f}°, tilt {tilt:.1f}°"


def _wait(
    bank: StageBank,
    done: Callable[[StageReport], bool],
    meanwhile: Callable[[], None] = lambda: None,
) -> Sequence[StageReport]:
    while True:
        meanwhile()
        reports = bank.reports()
        if all(done(report) or report.state is StageState.FAULT for report in reports):
            return reports
        time.sleep(0.02)


def show(reports: Sequence[StageReport]) -> None:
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
            words += f", {in_degrees(report.aim)}" if report.aim else ""
        note = "open loop" if report.open_loop else report.firmware
        words += f" ({note})" if note else ""
        click.echo(f"zone {report.zone}  {report.protocol}  {report.port}  {words}")
    if any(report.state is StageState.FAULT for report in reports):
        sys.exit(1)
