"""A design's figures, as `--json` prints them."""

from collections.abc import Sequence

from followspot_core.design.verdict.alternatives import Option
from followspot_core.design.verdict.findings import Findings

_VERSION = 1


def figures(findings: Findings, notes: Sequence[str]) -> dict[str, object]:
    designer, rating = findings.designer, findings.layout.rating
    margins, measured = findings.margins(rating.service), designer.measured
    columns = {
        "no_panels_db": rating.bare.mean,
        "alone_db": rating.alone.mean,
        "in_service_db": rating.service.mean,
        "bolted_db": rating.bolted.mean if rating.bolted else None,
        "margin_db": margins,
    }
    return {
        "version": _VERSION,
        "panels": findings.layout.count,
        "heads": designer.site.ceiling.head is not None,
        "panel_size": designer.site.panel_size,
        "pitch": designer.site.ceiling.spacing,
        "traced": designer.judge.traced,
        "verdict": findings.verdict(),
        "simplest": findings.simplest and findings.simplest.kind,
        **_scores(findings, findings.chosen),
        "places": [
            {key: getattr(place, key) for key in ("name", "kind", "position", "required_snr_db")}
            | {
                name: None if values is None else round(float(values[u]), 2)
                for name, values in columns.items()
            }
            | {"measured": bool(measured[u])}
            for u, place in enumerate(designer.places)
        ],
        "short_stretches": [
            {
                "name": stretch.name,
                "points": [(round(x, 2), round(y, 2)) for x, y in stretch.points],
                "length_m": round(stretch.metres, 2),
                "margin_db": round(float(margins[stretch.worst]), 2),
            }
            for stretch in findings.stretches(rating.service)
        ],
        "no_panels": _scores(findings, findings.bare),
        "alternatives": {
            other.kind: {"position": other.position, **_scores(findings, other)}
            for other in findings.others
        },
        "notes": notes,
    }


def _scores(findings: Findings, option: Option) -> dict[str, object]:
    levels = option.levels
    scores = {
        "worst_margin_db": findings.worst_margin(levels),
        "mean_gain_db": findings.mean_gain(levels),
    }
    if not findings.designer.standing.all():
        scores["driving_gain_db"], scores["driving_p5_gain_db"] = findings.driving_gains(levels)
        scores["short_m"] = sum(stretch.metres for stretch in findings.stretches(levels))
        scores["handovers"] = option.handovers
    return {name: round(value, 2) for name, value in scores.items()}
