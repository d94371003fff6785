"""Why a place gets less than it needs."""

from followspot_core.design.designer import Designer, Layout
from followspot_core.design.service_points import enclosure

_SEEN = 0.5  # of a ray's amplitude
_FEW = 0.02  # of the candidates


def shortfalls(designer: Designer, layout: Layout) -> list[str]:
    """A sentence for each place that misses its requirement, or that panels cannot help."""
    short, lines = designer.short(layout), []
    for index, place in enumerate(designer.places):
        tried = designer.given_up.get(index, layout)
        need, got = designer.needs[index], tried.rating.service.sure[index]
        if short[index]:
            hopeless = index in designer.given_up or not designer.reachable[index]
            state = "is out of reach" if hopeless else "falls short"
            lines.append(
                f"{place.name} {state}: it needs {need:g} dB, and gets {got:.1f} dB with "
                f"{panels(tried.count)}. {_cause(designer, tried, index, hopeless)}"
            )
        elif place.kind != "passing" and not designer.reachable[index]:
            cause = _hidden(designer, index) or "Its direct signal outweighs all that they add."
            lines.append(f"Panels do nothing for {place.name}. {cause}")
    return lines


def panels(count: int) -> str:
    return f"{count} panel" + "s" * (count != 1)


def _cause(designer: Designer, layout: Layout, index: int, hopeless: bool) -> str:
    need, rating = designer.needs[index], layout.rating
    if rating.alone.sure[index] >= need:
        return (
            f"Set for it alone they give {rating.alone.sure[index]:.1f} dB, "
            "but the machines share one placement."
        )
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
    lit, seen = (
        rays.passed.max(axis=1) > _SEEN for rays in (lines.incoming, lines.outgoing[index])
    )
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
