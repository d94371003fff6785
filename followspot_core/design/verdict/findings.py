"""What a design comes to, beside its alternatives, and the sentences that sum it up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.designer import Designer, Layout
from followspot_core.design.verdict.alternatives import Kind, Option, options
from followspot_core.design.verdict.rating import Levels
from followspot_core.design.verdict.reasons import panels
from followspot_core.design.verdict.stretches import ShortStretch, short_stretches

_TIE = 0.5  # dB
_AS_GOOD = 1.0  # what motors must earn to be worth mentioning
_WEAK = 0.05  # the share of driving that the weak level is exceeded in all but


@dataclass(frozen=True, eq=False)
class Findings:
    """`bare` is the hall with no panels, and `chosen` is `layout`."""

    designer: Designer
    layout: Layout
    bare: Option
    chosen: Option
    others: Sequence[Option]

    @classmethod
    def of(cls, designer: Designer, layout: Layout) -> "Findings":
        return cls(designer, layout, *options(designer, layout))

    def margins(self, levels: Levels) -> FloatArray:
        """(U,) dB."""
        return levels.sure - self.designer.needs

    def worst_margin(self, levels: Levels) -> float:
        return float(self.margins(levels)[self.designer.counted].min())

    def mean_gain(self, levels: Levels) -> float:
        """At machines and stops, or along the lanes if there are none."""
        if not self.designer.standing.any():
            return self.driving_gains(levels)[0]
        return float((levels.mean - self.bare.levels.mean)[self.designer.standing].mean())

    def driving_gains(self, levels: Levels) -> tuple[float, float]:
        """The rise of the mean along all lanes and routes, and that of the 5th percentile."""
        metres = np.array([place.metres for place in self.designer.places])

        def weak(draws: FloatArray) -> float:
            order = np.argsort(draws, axis=None)
            shares = np.cumsum(np.broadcast_to(metres, draws.shape).ravel()[order])
            return float(draws.ravel()[order[np.searchsorted(shares, _WEAK * shares[-1])]])

        mean = np.average(levels.mean - self.bare.levels.mean, weights=metres)
        return float(mean), weak(levels.draws) - weak(self.bare.levels.draws)

    def stretches(self, levels: Levels) -> list[ShortStretch]:
        return short_stretches(self.designer.places, self.margins(levels))

    def meets(self, option: Option) -> bool:
        """Whether every requirement is met, and no other place or route is in outage."""
        return bool(self.designer.required.any() and self.margins(option.levels).min() >= 0)

    @cached_property
    def simplest(self) -> Option | None:
        """Of those that meet every requirement."""
        return next(filter(self.meets, self.by_simplicity), None)

    @property
    def by_simplicity(self) -> list[Option]:
        every = [self.bare, self.chosen, *self.others]
        return sorted(every, key=lambda option: get_args(Kind).index(option.kind))

    def verdict(self) -> str:
        """The simplest way to meet every requirement, what else is better, and the design."""
        chosen, driven = self.chosen, not self.designer.standing.all()
        lines = [*self._simplest(), *self._rivals()]
        before, after = (self.worst_margin(option.levels) for option in (self.bare, chosen))
        gains = f"{self.mean_gain(chosen.levels):+.1f} dB"
        if driven and self.designer.standing.any():
            gains += f" at stops and {self.driving_gains(chosen.levels)[0]:+.1f} dB while driving"
        lines.append(
            f"With {label(chosen)}, the worst margin goes from {before:+.1f} to {after:+.1f} dB, "
            f"and the mean gain is {gains}."
        )
        if short := self.stretches(chosen.levels):
            x, y, _ = self.designer.places[short[0].worst].position
            lines.append(
                f"The link falls short over {sum(each.metres for each in short):.0f} m of driving, "
                f"at its worst on {short[0].name} near ({x:.0f}, {y:.0f})."
            )
        elif self.simplest and not driven and any(p.kind == "stop" for p in self.designer.places):
            lines.append("Only stops were judged: no lane or route says where vehicles drive.")
        return " ".join(lines)

    def _simplest(self) -> Iterator[str]:
        if self.simplest is self.bare:
            yield "This hall meets every requirement with no panels."
        elif self.simplest is self.chosen:
            yield "This design is the simplest way to meet every requirement."
        elif self.simplest:
            simplest = "is the simplest way to meet every requirement"
            if self.simplest.kind == "heads":
                simplest = "would meet every requirement, and nothing simpler would"
            yield f"{label(self.simplest)} {simplest}: {self._figures(self.simplest)}."

    def _rivals(self) -> Iterator[str]:
        def scores(option: Option) -> tuple[float, float]:
            return self.worst_margin(option.levels), self.mean_gain(option.levels)

        (worst, mean), order = scores(self.chosen), self.by_simplicity
        for other in sorted(self.others, key=scores, reverse=True):
            its_worst, its_mean = scores(other)
            simpler = order.index(other) < order.index(self.chosen)
            if other is self.simplest or (self.simplest and not simpler):
                continue
            if its_worst > worst + _TIE or (its_worst > worst - _TIE and its_mean > mean + _TIE):
                verb = "are" if other.kind in ("fixed", "heads") else "is"
                better = f"{verb} better than {label(self.chosen)}"
                yield f"{label(other)} {better}: {self._figures(other)}."
            elif other.kind == "bolted" and min(its_worst - worst, its_mean - mean) > -_AS_GOOD:
                yield "Bolted down once tuned, the same panels do as well without motors."
            elif simpler and its_worst >= 0 and (self.meets(other) or its_mean > mean + _TIE):
                yield f"{label(other)} would also cover every need: {self._figures(other)}."

    def _figures(self, option: Option) -> str:
        worst, mean = self.worst_margin(option.levels), self.mean_gain(option.levels)
        words = f"worst margin {worst:+.1f} dB, mean gain {mean:+.1f} dB"
        if more := max(option.handovers - self.bare.handovers, 0):
            words += f", {more} more handover{'s' * (more > 1)}"
        return words


def label(option: Option) -> str:
    if option.position:
        where = "({:g}, {:g}, {:g})".format(*option.position)
        if option.kind == "moved":
            return f"Moving {option.name or 'the access point'} to {where}"
        return f"{'Another' if option.name else 'A second'} access point at {where}"
    if option.kind in ("fixed", "heads"):
        words = panels(option.panels, option.kind == "heads")
        return words.replace("panel", "fixed panel") if option.beside_heads else words
    return "No panels" if option.kind == "none" else "Bolting the same panels down"
