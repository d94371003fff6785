"""A study's results as a PNG and a CSV file, and all nine on one sheet."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from followspot_core.arrays import FloatArray
from followspot_core.files.atomic import atomic_path
from followspot_core.files.csv_out import write_csv
from followspot_core.simulation.paper.studies import STUDIES, Study

# Colours that colour-blind readers can tell apart, and line styles that survive a grey print.
_CURVES = {
    "sectors": ("Algorithm 1", "#D55E00", "-", "o"),
    "vote": ("Algorithm 2 (voting)", "#D55E00", "-", "o"),
    "maxmin": ("maxmin", "#0072B2", (0, (4, 3)), "x"),
    "cmp": ("CMP", "#009E73", "-.", "s"),
    "rmp": ("RMP", "#CC79A7", "--", "^"),
    "fixed": ("fixed", "#555555", ":", "d"),
}


def write_figures(folder: Path, results: Sequence[FloatArray]) -> None:
    """`results` has each study's boosts in dB, (draws, points, methods)."""
    sheet = Figure(figsize=(14, 11), constrained_layout=True)
    for index, (study, boosts) in enumerate(zip(STUDIES, results, strict=True)):
        figure = Figure(figsize=(6, 4.4), constrained_layout=True)
        _plot(figure.add_subplot(), study, boosts)
        _plot(sheet.add_subplot(3, 3, index + 1), study, boosts)
        _save(figure, folder / f"{study.name}.png", 150)
        write_csv(folder / f"{study.name}.csv", _rows(study, boosts))
    _save(sheet, folder / "overview.png", 90)


def _save(figure: Figure, path: Path, dpi: int) -> None:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi)


def _plot(axes: Any, study: Study, boosts: FloatArray) -> None:
    quantity = "worst SNR boost (dB)" if "vote" in study.methods else "SNR boost (dB)"
    xs = [x for x, _ in study.points]
    for column, method in enumerate(study.methods):
        label, colour, line, marker = _CURVES[method]
        style = {"label": label, "color": colour, "linestyle": line}
        values = boosts[..., column]
        if study.axis:
            axes.errorbar(xs, values.mean(axis=0), _interval(values), marker=marker, **style)
        else:
            axes.plot(np.sort(values[:, 0]), _probabilities(len(values)), **style)
    if study.axis:
        axes.set(xlabel=study.axis, ylabel=f"mean {quantity}", xticks=xs)
    else:
        low, high = np.percentile(boosts, [0.5, 99.5])
        axes.set(xlabel=quantity, ylabel="cumulative probability", xlim=(low - 1, high + 1))
    axes.set_title(f"{study.title} ({len(boosts):,} draws)")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", framealpha=0.6)


def _rows(study: Study, boosts: FloatArray) -> list[list[object]]:
    if not study.axis:
        table = np.column_stack([_probabilities(len(boosts)), np.sort(boosts[:, 0], axis=0)])
        return [["probability", *(f"{m}_db" for m in study.methods)], *table.round(4).tolist()]
    names = [f"{method}_{what}" for what in ("db", "ci95_db") for method in study.methods]
    table = np.column_stack([boosts.mean(axis=0), _interval(boosts)]).round(4)
    rows = [[x, *row] for (x, _), row in zip(study.points, table.tolist(), strict=True)]
    return [[study.axis[-1], *names], *rows]


def _interval(values: FloatArray) -> FloatArray:
    """Half the width of the mean's 95% confidence interval."""
    half_width: FloatArray = 1.96 * values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return half_width


def _probabilities(count: int) -> FloatArray:
    return np.arange(1.0, count + 1) / count
