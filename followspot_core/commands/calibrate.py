"""`followspot calibrate`."""

import json
import re
from pathlib import Path

import click
import numpy as np

from followspot_core.errors import FileError, FollowSpotError, InputError
from followspot_core.radio.calibration import ChannelFit, fit_channel
from followspot_core.radio.stored.csi import SQRT_MW, CsiFile, check_csi_suffix, write_csi
from followspot_core.radio.stored.provenance import check_layout, layout_of
from followspot_core.radio.stored.soundings import Soundings, check_slots, read_soundings
from followspot_core.site import find_site, load_site


@click.command("calibrate")
@click.argument("source", metavar="SOUNDINGS", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The CSI file: .npz, .mat or .csv. [default: SOUNDINGS as .npz]",
)
@click.option("--site", "site_file", metavar="FILE", help="Check against this site's ceiling.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(source: Path, output: Path | None, site_file: str | None, as_json: bool) -> None:
    """Turn a CSV of soundings into a CSI file, and say how well it predicts."""
    soundings = read_soundings(source)
    output = output or source.with_suffix(".npz")
    check_csi_suffix(output)
    if _holds_soundings(output):
        raise FileError(f"{output}: the output would replace soundings; name another file")
    layout, slot_count = _geometry(source, soundings, site_file)
    names = tuple(dict.fromkeys(soundings.receivers))
    fits = [_fit(source, soundings, name, slot_count) for name in names]
    direct, reflected = np.array([f.direct for f in fits]), np.array([f.reflected for f in fits])
    write_csi(output, CsiFile(direct, reflected, names, SQRT_MW, layout))

    reports = [
        {
            "name": name,
            "held_out_error_db": round(fit.held_out_error_db, 3),
            "expected_gain_db": round(fit.expected_gain_db, 3),
            "warnings": fit.warnings,
        }
        for name, fit in zip(names, fits, strict=True)
    ]
    for name, fit in zip(names, fits, strict=True):
        for warning in fit.warnings:
            click.echo(f"Warning: {name or source}: {warning}", err=True)
        if not as_json:
            click.echo(
                f"{name or 'receiver'}: held-out error {fit.held_out_error_db:.2f} dB RMS; "
                f"expected gain {fit.expected_gain_db:.1f} dB over the mean placement"
            )
    result = {"output": str(output), "receivers": reports}
    click.echo(json.dumps(result) if as_json else f"Wrote {output}")


def _holds_soundings(path: Path) -> bool:
    try:
        return path.is_file() and bool(read_soundings(path).readings.size)
    except FollowSpotError:
        return False


def _geometry(source: Path, soundings: Soundings, site_file: str | None) -> tuple[str, int]:
    """The layout and the slots a zone: from the site, the file's own note, or its rows."""
    layout = soundings.layout
    if site_file is not None:
        ceiling = load_site(find_site(site_file)).ceiling
        check_layout(source, layout, ceiling)
        layout = layout_of(ceiling)
    grids = re.search(r"zones (\d+)x(\d+) slots (\d+)x(\d+)", layout)
    slot_count = int(grids[3]) * int(grids[4]) if grids else None
    if grids and (zones := int(grids[1]) * int(grids[2])) != soundings.slots.shape[1]:
        raise FileError(f"{source}: it has {soundings.slots.shape[1]} zones, its ceiling {zones}")
    check_slots(source, soundings, slot_count)
    return layout, slot_count or max(2, int(soundings.slots.max()) + 1)


def _fit(source: Path, soundings: Soundings, name: str, slot_count: int) -> ChannelFit:
    rows = np.array(soundings.receivers) == name
    kind = "channel" if np.iscomplexobj(soundings.readings) else "power_dbm"
    try:
        return fit_channel(soundings.slots[rows], slot_count, **{kind: soundings.readings[rows]})
    except InputError as error:
        raise FileError(f"{source}: {name + ': ' if name else ''}{error}") from error
