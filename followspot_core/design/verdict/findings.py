"""What a design comes to, in the words and tables that the terminal and the report share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.design.designer import Designer, Layout
from followspot_core.design.verdict.alternatives import Alternative
from followspot_core.design.verdict.rating import Levels
from followspot_core.design.verdict.reasons import panels

_TIE = 0.5  # dB
_AS_GOOD = 1.0  # what motors must earn to be worth mentioning


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class Findings:
    designer: Designer
    layout: Layout
    others: Sequence[Alternative]

    def worst_margin(self, levels: Levels) -> float:
        return float((levels.sure - self.designer.needs)[self.designer.standing].min())

    def mean_gain(self, levels: Levels) -> float:
        return float((levels.mean - self.layout.rating.bare.mean)[self.designer.standing].mean())

    def verdict(self) -> str:
        """It leads with whatever beats the design: on the worst margin, or in a tie on the mean."""
        rating, count = self.layout.rating, panels(self.layout.count)
        worst, mean = self.worst_margin(rating.service), self.mean_gain(rating.service)
        lines, before = [], self.worst_margin(rating.bare)
        if self.designer.required[self.designer.standing].all() and before >= 0:
            lines.append("This hall meets every requirement with no panels.")
        scores = {o: (self.worst_margin(o.levels), self.mean_gain(o.levels)) for o in self.others}
        better = [
            other
            for other, (its_worst, its_mean) in scores.items()
            if its_worst > worst + _TIE or (its_worst > worst - _TIE and its_mean > mean + _TIE)
        ]
        for other in sorted(better, key=scores.__getitem__, reverse=True):
            lines.append(
                f"{label(other)} is better than {count}: "
                "worst margin {:+.1f} dB, mean gain {:+.1f} dB.".format(*scores[other])
            )
        for other in self.others:
            near = scores[other][0] > worst - _AS_GOOD and scores[other][1] > mean - _AS_GOOD
            if other.kind == "bolted" and near and other not in better:
                lines.append("Bolted down once tuned, the same panels do as well without motors.")
        lines.append(
            f"With {count}, the worst margin goes from {before:+.1f} to {worst:+.1f} dB, "
            f"and the mean gain is {mean:+.1f} dB."
        )
        return " ".join(lines)

    def places(self) -> Table:
        designer, rating = self.designer, self.layout.rating
        shared = sum(place.kind == "machine" for place in designer.places) > 1
        headings = ["place", "needs", "no panels", "set for it alone"]
        headings += ["machines at once"] * shared + ["gain", "9 in 10", "margin"]
        rows = []
        for u in np.flatnonzero(designer.standing):
            place, need, level = designer.places[u], designer.needs[u], rating.service
            together = f"{level.mean[u]:.1f}" if place.kind == "machine" else "-"
            rows.append(
                [
                    place.name,
                    f"{need:g}" if designer.required[u] else f"({need:g})",
                    f"{rating.bare.mean[u]:.1f}",
                    f"{rating.alone.mean[u]:.1f}",
                    *[together] * shared,
                    f"{level.mean[u] - rating.bare.mean[u]:+.1f}",
                    f"{level.sure[u]:.1f}",
                    f"{level.sure[u] - need:+.1f}",
                ]
            )
        return Table(headings, rows)

    def choices(self) -> Table:
        rating, designer = self.layout.rating, self.designer
        named = [("No panels", rating.bare), (f"{panels(self.layout.count)}", rating.service)]
        named += [(label(other), other.levels) for other in self.others]
        headings = ["", "worst margin", "mean gain", "places short"]
        rows = []
        for name, levels in named:
            short = ((levels.sure < designer.needs) & designer.standing).sum()
            row = [name, f"{self.worst_margin(levels):+.1f}", f"{self.mean_gain(levels):+.1f}"]
            gains = (levels.mean - rating.bare.mean)[~designer.standing]
            rows.append([*row, str(short), *([f"{gains.mean():+.1f}"] if len(gains) else [])])
        return Table(headings + ["gain on routes"] * (not designer.standing.all()), rows)

    def method(self) -> str:
        designer = self.designer
        source = "Traced by Sionna RT" if designer.judge.traced else "From the factory model"
        text = (
            f"{source}, and not measured. Levels are SNR in dB: means over "
            f"{len(designer.judge.seeds)} draws of installation and docking errors, with the best "
            "slots, which `planning.learn` or a survey must find. A margin counts from the level "
            "that 9 draws in 10 reach."
        )
        if not designer.required[designer.standing].all():
            text += " A need in brackets is `world.outage_snr_db`, for want of a requirement."
        return text


def label(other: Alternative) -> str:
    if other.position is None:
        return "Bolting the same panels down"
    what = "Moving the access point to" if other.kind == "moved" else "A second access point at"
    return "{} ({:g}, {:g}, {:g})".format(what, *other.position)
