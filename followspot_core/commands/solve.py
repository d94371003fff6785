"""`followspot solve`."""

import json
import math
from pathlib import Path

import click

from followspot_core.errors import FileError, InputError
from followspot_core.placement import METHODS, place
from followspot_core.radio.measured.allowed import allowed_for_all, restriction_warnings
from followspot_core.radio.stored.csi import read_csi


@click.command("solve")
@click.argument("csi_file", type=click.Path(path_type=Path))
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(csi_file: Path, method: str, seed: int, as_json: bool) -> None:
    """Find the best placement for a CSI file (.npz, .mat, HDF5 or CSV)."""
    csi = read_csi(csi_file)
    allowed = None if csi.allowed is None else allowed_for_all(csi.allowed)
    try:
        found = place(csi.direct, csi.reflected, method, allowed, seed)
    except InputError as error:
        raise FileError(f"{csi_file}: {error}") from error
    for warning in () if allowed is None else restriction_warnings(allowed):
        click.echo(f"Warning: {csi_file}: {warning}", err=True)
    amplitudes = [abs(heard) for heard in found.channel.tolist()]
    if as_json:
        result = {
            "slots": found.slots.tolist(),
            "receivers": csi.receivers,
            "amplitudes": amplitudes,
            "bound": found.bound,
            "optimal": found.optimal,
        }
        click.echo(json.dumps(result))
        return
    click.echo("slots: " + " ".join(map(str, found.slots)))
    for index, (name, amplitude) in enumerate(zip(csi.receivers, amplitudes, strict=True)):
        gain = _db(amplitude) - _db(abs(csi.direct[index]))
        over = f", {gain:+.2f} dB on its `direct` alone" if math.isfinite(gain) else ""
        click.echo(f"{name or f'receiver {index}'}: {_db(amplitude):.2f} dB{over}")
    gap = _db(found.bound) - _db(min(amplitudes))
    click.echo("proven optimal" if found.optimal else f"within {gap:.2f} dB of the optimum")


def _db(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude else -math.inf
