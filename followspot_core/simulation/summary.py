"""A run in words and table cells, alike for the terminal and the report."""

from followspot_core.simulation.closed_loop import STEP
from followspot_core.simulation.result import Run, Score

HEADINGS = ("stopped dB", "driving dB", "5th pct dB", "outage %", "travel m")
_WORTHWHILE_DB = 1.0


def cells(score: Score) -> list[str]:
    """Under HEADINGS."""
    snrs = (score.stopped_snr_db, score.driving_snr_db, score.p5_snr_db)
    texts = ["-" if snr is None else f"{snr:.1f}" for snr in snrs]
    return [*texts, f"{100 * score.outage:.2f}", f"{score.travel_m:,.0f}"]


def setting(run: Run) -> str:
    count = len(run.receivers)
    return (
        f"{run.site.radio.model} model, seed {run.seed}, {len(run.times) * STEP:.0f} s, "
        f"{count} receiver{'' if count == 1 else 's'}"
    )


def verdict(run: Run) -> str:
    """What moving the panels adds to leaving them in the best place."""
    if not {"follow", "static"} <= run.table.keys():
        return ""
    follow, static = run.table["follow"], run.table["static"]
    gains = {
        "stopped": _difference(follow.stopped_snr_db, static.stopped_snr_db),
        "driving": _difference(follow.driving_snr_db, static.driving_snr_db),
    }
    known = {when: gain for when, gain in gains.items() if gain is not None}
    parts = [f"{gain:+.1f} dB {when}" for when, gain in known.items()]
    outage = f"outage {follow.outage:.2%} against {static.outage:.2%}"
    futile = max(known.values()) < _WORTHWHILE_DB and follow.outage >= static.outage / 2
    advice = " In this run, moving the panels adds little." if futile else ""
    return f"follow against static: {', '.join(parts)}; {outage}.{advice}"


def notes(run: Run) -> list[str]:
    low, high = run.outage_snr_db.min(), run.outage_snr_db.max()
    limit = f"{low:g} dB" if low == high else f"each receiver's need, {low:g} to {high:g} dB"
    lines = [f"Outage is time below {limit}. One seed is one draw of the fading: try several."]
    if len(run.receivers) > 1 and "ideal" in run.table:
        lines.append("With several receivers, ideal weighs their needs, so its mean is no bound.")
    if run.site.radio.model == "paper":
        lines.append("The paper's model flatters the panels. Before buying, try --model factory.")
    return lines


def _difference(ours: float | None, theirs: float | None) -> float | None:
    return None if ours is None or theirs is None else ours - theirs
