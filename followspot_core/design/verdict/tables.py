"""The tables and the account of method that the terminal and the report share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.design.layout.mounting import aim_error
from followspot_core.design.verdict.alternatives import USUAL_HEAD
from followspot_core.design.verdict.findings import Findings, label

_SOURCES = ("the model", "both", "the log")


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def places_table(findings: Findings) -> Table:
    """A row for each machine and stop, and one for each lane or route as a whole."""
    designer, rating = findings.designer, findings.layout.rating
    heads, level = designer.site.ceiling.head is not None, rating.service
    machines = sum(place.kind == "machine" for place in designer.places)
    shared = machines > 1 or (heads and not np.array_equal(rating.alone.draws, level.draws))
    headings = ["place", "needs", "no panels", "set for it alone"]
    headings += ["heads shared" if heads else "machines at once"] * shared
    groups: dict[object, list[int]] = {}
    for u, place in enumerate(designer.places):
        groups.setdefault(u if designer.standing[u] else place.name, []).append(u)
    rows, anchored, measured = [], designer.judge.correction is not None, designer.measured
    for some in groups.values():
        place, need, sure = (
            designer.places[some[0]],
            designer.needs[some[0]],
            level.sure[some].min(),
        )
        bare, alone, served = (
            each.mean[some].mean() for each in (rating.bare, rating.alone, level)
        )
        rows.append(
            [
                place.name,
                f"{need:g}" if designer.required[some[0]] else f"({need:g})",
                f"{bare:.1f}",
                f"{alone:.1f}",
                *[f"{served:.1f}" if heads or place.kind == "machine" else "-"] * shared,
                f"{served - bare:+.1f}",
                f"{sure:.1f}",
                f"{sure - need:+.1f}",
                *[_SOURCES[int(measured[some].any()) + int(measured[some].all())]] * anchored,
            ]
        )
    return Table([*headings, "gain", "9 in 10", "margin", *["no panels from"] * anchored], rows)


def choices_table(findings: Findings) -> Table:
    """A row for each of `findings.by_simplicity`."""
    standing, rows = findings.designer.standing, []
    headings = ["", "worst margin", *["mean gain", "places short"] * bool(standing.any())]
    headings += ["driving gain", "5th percentile", "metres short", "handovers"] * (
        not standing.all()
    )
    for option in findings.by_simplicity:
        levels = option.levels
        row = [label(option), f"{findings.worst_margin(levels):+.1f}"]
        if standing.any():
            short = (findings.margins(levels)[standing] < 0).sum()
            row += [f"{findings.mean_gain(levels):+.1f}", str(short)]
        if not standing.all():
            row += [f"{gain:+.1f}" for gain in findings.driving_gains(levels)]
            metres = sum(stretch.metres for stretch in findings.stretches(levels))
            row += [f"{metres:.0f}", str(option.handovers)]
        rows.append(row)
    return Table(headings, rows)


def method(findings: Findings) -> str:
    designer, judge = findings.designer, findings.designer.judge
    source = (
        f"{'Traced by Sionna RT' if judge.traced else 'From the factory model'}, and not measured"
    )
    if judge.correction:
        source = (
            "Only levels with no panels rest on measurement, where the table of places says so. "
            "What panels add is from the factory model, and so is a moved or added access point"
        )
    text = (
        f"{source}. Levels are SNR in dB: means over {len(judge.seeds)} draws of "
        "installation and docking errors. Stops have the best slots, which `planning.learn` or a "
        "survey must find. A margin counts from the level that 9 draws in 10 reach."
    )
    if not designer.standing.all():
        text += " A lane's margin is that of its worst piece."
    if any(option.kind == "heads" for option in findings.by_simplicity):
        degrees = math.degrees(aim_error(designer.site, on_heads=True))
        text += (
            f" Heads are aimed to {degrees:.2g} degree{'s' * (degrees > 1)}, and shared by "
            f"{judge.vehicles} vehicle{'s' * (judge.vehicles != 1)} and any machines."
        )
    if any(option.kind == "heads" for option in findings.others):
        tilt = math.degrees(min(USUAL_HEAD.tilt[1], designer.rules.max_tilt))
        text += (
            f" They pan all round and tilt to {tilt:.0f} degrees; `ceiling.head` designs for them."
        )
    if not designer.required.all():
        text += " A need in brackets is `world.outage_snr_db`, for want of a requirement."
    return text
