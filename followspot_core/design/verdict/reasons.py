"""Why a place gets less than it needs."""

from followspot_core.design.designer import Designer, Layout
from followspot_core.design.service_points import enclosure
from followspot_core.design.verdict.stretches import short_stretches

_SEEN = 0.5  # of a ray's amplitude
_FEW = 0.02  # of the candidates
_MOST_STRETCHES = 8


def shortfalls(designer: Designer, layout: Layout) -> list[str]:
    """A sentence for each place or stretch that misses its need, or that panels cannot help."""
    return [*_places(designer, layout), *_stretches(designer, layout)]


def panels(count: int, on_heads: bool = False) -> str:
    return f"{count} {'head' if on_heads else 'panel'}" + "s" * (count != 1)


def _stretches(designer: Designer, layout: Layout) -> list[str]:
    sure, lines = layout.rating.service.sure, []
    stretches = short_stretches(designer.places, sure - designer.needs)
    for stretch in stretches[:_MOST_STRETCHES]:
        start, end = ("({:.1f}, {:.1f})".format(*stretch.points[k]) for k in (0, -1))
        cause = _hidden(designer, stretch.worst)
        if tried := designer.given_up.get(stretch.worst):
            cause += f" Even {_named(tried)} would leave some of {stretch.name} short."
        lines.append(
            f"{stretch.name} falls short over {stretch.metres:.0f} m, from {start} to {end}: it "
            f"needs {designer.needs[stretch.worst]:g} dB, and gets {sure[stretch.worst]:.1f} dB "
            f"at worst. {cause.strip()}".strip()
        )
    if rest := stretches[_MOST_STRETCHES:]:
        metres = sum(stretch.metres for stretch in rest)
        lines.append(f"Another {metres:.0f} m fall short by less; --json and --report have them.")
    return lines


def _places(designer: Designer, layout: Layout) -> list[str]:
    short, lines = designer.short(layout), []
    for index, place in enumerate(designer.places[: designer.standing.sum()]):
        tried = designer.given_up.get(index, layout)
        need, got = designer.needs[index], tried.rating.service.sure[index]
        if short[index]:
            hopeless = index in designer.given_up or not designer.reachable[index]
            state = "is out of reach" if hopeless else "falls short"
            lines.append(
                f"{place.name} {state}: it needs {need:g} dB, and gets {got:.1f} dB with "
                f"{_named(tried)}. {_cause(designer, tried, index, hopeless)}"
            )
        elif not designer.reachable[index]:
            cause = _hidden(designer, index) or "Its direct signal outweighs all that they add."
            lines.append(f"Panels do nothing for {place.name}. {cause}")
    return lines


def _named(layout: Layout) -> str:
    return panels(layout.count, layout.site.ceiling.head is not None)


def _cause(designer: Designer, layout: Layout, index: int, hopeless: bool) -> str:
    need, rating = designer.needs[index], layout.rating
    if rating.alone.sure[index] >= need:
        heads = layout.site.ceiling.head
        why = "other receivers take their share" if heads else "the machines share one placement"
        return f"Set for it alone they give {rating.alone.sure[index]:.1f} dB, but {why}."
    cause = _hidden(designer, index)
    if not cause and not hopeless:
        return "Leave out --panels to find how many it takes."
    if not cause and designer.room(layout.count + 1) == layout.count:
        cause = "There is no room for more."
    cause = cause or "Panels are in sight, but too little power reaches it by way of them."
    lack = need - rating.service.sure[index]
    return f"{cause} It would take {lack:.0f} dB more power, or a transmitter nearer to it."


def _hidden(designer: Designer, index: int) -> str:
    lines = designer.lines
    if where := enclosure(designer.site, designer.places[index]):
        return f"Its antenna is {where}."
    lit, seen = (rays.passed.max(axis=1) > _SEEN for rays in lines.sides(index))
    if not lit.any():
        return "Obstacles hide the access point from every candidate mount."
    if not seen.any():
        return "Obstacles hide it from every candidate mount."
    both = int((lit & seen).sum())
    if both > _FEW * len(lit):
        return ""
    return (
        f"Of the {seen.sum():,} candidate mounts that see it, "
        f"{f'only {both}' if both else 'none'} can also see the access point clearly."
    )
