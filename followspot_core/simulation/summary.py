"""Runs in words and table cells, alike for the terminal and the report."""

from collections.abc import Sequence

from followspot_core.simulation import intervals
from followspot_core.simulation.closed_loop import STEP
from followspot_core.simulation.intervals import Intervals, MeanInterval, Table
from followspot_core.simulation.result import Run, Score
from followspot_core.site import Site

_COLUMNS = {  # the score under each heading, its scale and its digits
    "stopped dB": ("stopped_snr_db", 1, ".1f"),
    "driving dB": ("driving_snr_db", 1, ".1f"),
    "5th pct dB": ("p5_snr_db", 1, ".1f"),
    "outage %": ("outage", 100, ".2f"),
    "travel m": ("travel_m", 1, ",.0f"),
}
HEADINGS = tuple(_COLUMNS)
_WORTHWHILE_DB = 1.0
_NO_RAY_DB = -399.0  # `snr_db` reads a gain of 0 as -400 dB


def cells(score: Score) -> list[str]:
    """Under HEADINGS."""
    return mean_cells(intervals.by_policy([{"": score}])[""])


def mean_cells(scores: Intervals) -> list[str]:
    return [_text(scores[name], form, scale) for name, scale, form in _COLUMNS.values()]


def setting(run: Run, seeds: int = 1) -> str:
    """`run` is the first of `seeds`."""
    count, radio, seconds = len(run.receivers), run.site.radio, len(run.times) * STEP
    laps = len(run.laps)
    parts = [
        "ray-traced" if run.traced else f"{radio.model} model",
        *([f"{radio.bandwidth_hz / 1e6:g} MHz"] if radio.bandwidth_hz else []),
        f"seed {run.seed}" if seeds == 1 else f"seeds {run.seed} to {run.seed + seeds - 1}",
        f"{laps} laps of {seconds / laps:.0f} s" if laps > 1 else f"{seconds:.0f} s",
        f"{count} receiver{'' if count == 1 else 's'}",
    ]
    return ", ".join(parts)


def verdict(run: Run) -> str:
    """What moving the panels adds to leaving them in the best place."""
    return comparison([run.table])


def comparison(tables: Sequence[Table], what: str = "this run") -> str:
    """The same for one table a seed. Empty unless both policies were run."""
    lead, means = intervals.follow_over_static(tables), intervals.by_policy(tables)
    if lead is None:
        return ""
    gains = {when: lead[f"{when}_snr_db"] for when in ("stopped", "driving")}
    known = {when: gain.mean for when, gain in gains.items() if gain.mean is not None}
    parts = [f"{_text(gains[when], '+.1f')} dB {when}" for when in known]
    follow, static = (means[policy]["outage"].mean or 0.0 for policy in ("follow", "static"))
    outage = f"outage {follow:.2%} against {static:.2%}"
    at_best = max(mean + (gains[when].margin or 0) for when, mean in known.items())
    futile = at_best < _WORTHWHILE_DB and follow >= static / 2
    loses = sum(known.values()) < -_WORTHWHILE_DB
    verdict = "loses signal" if loses else "adds little"
    advice = f" In {what}, moving the panels {verdict}." if futile else ""
    return f"follow against static: {', '.join(parts)}; {outage}.{advice}"


def handovers(site: Site, tables: Sequence[Table]) -> str:
    """For one table a seed. Empty where there is nothing to roam between."""
    if len(site.radio.listed) == 1:
        return ""
    means = intervals.by_policy(tables)
    counts = (f"{policy} {round(row['handovers'].mean or 0, 1):g}" for policy, row in means.items())
    return f"Handovers: {', '.join(counts)}. They take no time here, and nothing interferes."


def along_lanes(site: Site, tables: Sequence[Table], heads: bool = True) -> list[str]:
    """For one table a seed: a line on the site's `lanes`, and one on its heads, if it has them."""
    means, lines = intervals.by_policy(tables), []
    if any(row["lanes_snr_db"].mean is not None for row in means.values()):
        each = (
            f"{policy} {_text(row['lanes_snr_db'], '.1f')} / {_text(row['lanes_p5_snr_db'], '.1f')}"
            for policy, row in means.items()
        )
        lines.append(f"Driving along the lanes, mean / 5th percentile in dB: {', '.join(each)}.")
    if heads and any(site.ceiling.heads):
        each = (f"{name} {_text(row['turned_deg'], ',.0f')}" for name, row in means.items())
        fixed = " Static has the heads fixed in their best aims." if "static" in means else ""
        lines.append(f"Degrees turned, by all heads together: {', '.join(each)}.{fixed}")
    return lines


def wear(tables: Sequence[Table]) -> str:
    """What the planner's pace comes to in a year, for one table a seed."""
    if "follow" not in tables[0]:
        return ""
    scores = intervals.by_policy(tables)["follow"]
    mean, most = (_text(scores[f"{which}_km_a_year"], ",.0f") for which in ("stage", "busiest"))
    return (
        f"At follow's pace round the clock, a stage travels {mean} km a year, the busiest {most}."
    )


def notes(run: Run, seeds: int = 1) -> list[str]:
    low, high, site = run.outage_snr_db.min(), run.outage_snr_db.max(), run.site
    limit = f"{low:g} dB" if low == high else f"each receiver's need, {low:g} to {high:g} dB"
    chance = (
        f"± is the {intervals.CONFIDENCE:.0%} confidence interval of a mean over {seeds} seeds."
        if seeds > 1
        else f"One seed is one draw of the {'errors' if run.traced else 'fading'}: try several."
    )
    lines = [f"Outage is time below {limit}. {chance}"]
    if len(run.receivers) > 1 and "ideal" in run.table:
        lines.append("With several receivers, ideal weighs their needs, so its mean is no bound.")
    if "static" in run.table and (len(run.laps) > 1 or run.tuning_laps or run.stops_only):
        laps = f"{run.tuning_laps} lap{'' if run.tuning_laps == 1 else 's'}"
        source = f"the true channel of {laps}" if run.tuning_laps else "the drawing and any CSI"
        purpose = " for the stops alone" if run.stops_only else ""
        lines.append(f"Static is one placement, chosen before the run{purpose}, from {source}.")
    unreached = [
        policy
        for policy, trace in run.traces.items()
        if run.traced and trace.snr_db.min() < site.radio.budget_db + _NO_RAY_DB
    ]
    if unreached:
        lines.append(
            f"At times no traced ray reaches a receiver under {', '.join(unreached)}. "
            "That swamps a mean in dB, so compare outage instead."
        )
    if site.radio.model == "paper" and not run.traced:
        lines.append("The paper's model flatters the panels. Before buying, try --model factory.")
    return lines


def _text(estimate: MeanInterval, form: str, scale: float = 1) -> str:
    if estimate.mean is None:
        return "-"
    margin = "" if estimate.margin is None else f" ± {estimate.margin * scale:{form.lstrip('+')}}"
    return f"{estimate.mean * scale:{form}}{margin}"
