"""`followspot survey`."""

import itertools
import math
from contextlib import closing
from pathlib import Path

import click

from followspot_core.commands.options import site_option
from followspot_core.errors import FileError, InputError
from followspot_core.files.csv_out import write_csv
from followspot_core.radio.calibration.fit import advised_soundings
from followspot_core.radio.calibration.plan import survey_placements
from followspot_core.radio.stored.provenance import layout_of
from followspot_core.radio.stored.soundings import header_row, sounding_row
from followspot_core.radio.stored.soundings_log import SoundingsLog
from followspot_core.site import Site, load_site
from followspot_core.site.parsing.scalars import suggest
from followspot_ros.bringup.graph import DEFAULT_NAMESPACE
from followspot_ros.run import require_ros
from followspot_ros.runtime.stop_signals import StopSignals


@click.command("survey")
@site_option
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), default="soundings.csv", show_default=True
)
@click.option(
    "--count", type=click.IntRange(1, 10**6), help="Soundings. [default: enough for power alone]"
)
@click.option(
    "--receiver",
    "asked",
    multiple=True,
    metavar="NAME",
    help="Repeat for several. [default: the fixed ones, or else all]",
)
@click.option(
    "--settle",
    type=click.FloatRange(0, 600),
    default=0.3,
    show_default=True,
    help="Seconds between the stages' arrival and the reading.",
)
@click.option("--blank", is_flag=True, help="Only write the placements, to fill in. Needs no ROS.")
@click.option("--namespace", default=DEFAULT_NAMESPACE, show_default=True)
def command(
    site_path: Path,
    output: Path,
    count: int | None,
    asked: tuple[str, ...],
    settle: float,
    blank: bool,
    namespace: str,
) -> None:
    """Step a running system through placements, and record what the receivers hear.

    Run it again with the same output to resume.
    """
    site = load_site(site_path)
    receivers = _choose_receivers(site, asked)
    count = count or advised_soundings(site.ceiling.zone_count, site.ceiling.slot_count, False)
    if blank:
        _write_blank(output, site, receivers, count)
        click.echo(f"Wrote {count} placements to {output}; fill in power_dbm.")
        return
    require_ros()
    signals = StopSignals()
    from followspot_ros.survey.steps import run_survey  # imports ROS

    with closing(SoundingsLog(output, site.ceiling, receivers)) as log:
        if log.done < count:
            run_survey(site_path, namespace, log, count, settle, signals)
    if log.done < count:
        click.echo(f"Stopped after {log.done} of {count} soundings; run it again to resume.")
        raise SystemExit(130)
    click.echo(f"{output} has {log.done} soundings. Next: followspot calibrate {output}")


def _choose_receivers(site: Site, asked: tuple[str, ...]) -> tuple[str, ...]:
    for name in asked:
        if name not in site.receiver_names and site.fleet is None:
            raise InputError(
                f"--receiver: {name!r} is unknown; {suggest(name, site.receiver_names)}"
            )
    chosen = tuple(dict.fromkeys(asked)) or tuple(r.name for r in site.receivers)
    if not (chosen := chosen or site.receiver_names):
        raise InputError("the site has no receiver; name one with --receiver")
    return chosen


def _write_blank(output: Path, site: Site, receivers: tuple[str, ...], count: int) -> None:
    if output.exists():
        raise FileError(f"{output}: it exists, and may hold readings; name another --output")
    layout, plan = layout_of(site.ceiling), itertools.islice(survey_placements(site.ceiling), count)
    rows = (
        sounding_row(number, slots.tolist(), name, (math.nan,), layout)
        for number, slots in enumerate(plan)
        for name in receivers
    )
    write_csv(output, itertools.chain([header_row(site.ceiling.zone_count, False)], rows))
