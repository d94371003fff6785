"""Calibration on the paper's channels, at L=6. Give `accuracy` or `scale` to run one half.

`accuracy` is the loss against the true optimum after a survey at M=30.
Beside the fit stand choosing each zone's slot by mean power, and two surveys of half the length:
the usual one, and an adaptive one that spends its last fifth on the slots still in doubt.

`scale` runs `followspot calibrate` on a file, on one core, at M=30 and M=300, with the advised
number of soundings. Each half takes about four minutes.
"""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from followspot_core import fit_channel, place
from followspot_core.files.csv_out import write_csv
from followspot_core.radio.calibration.plan import survey_placements
from followspot_core.radio.calibration.visited import advised_soundings
from followspot_core.radio.stored.csi import read_csi
from followspot_core.simulation.paper.channel import Setup, complex_normal, draw_channel
from followspot_core.site import Ceiling, default_site_path, load_site

DRAWS, SCALE_DRAWS, ZONES = 40, 3, np.arange(30)
PLAN = np.array(
    list(itertools.islice(survey_placements(load_site(default_site_path()).ceiling), 800))
)


def readings_of(kind, direct, reflected, slots, rng):
    heard = direct + reflected[np.arange(len(reflected)), slots].sum(axis=1)
    if kind == "channel":
        return heard + 0.1 * np.sqrt(reflected.var(axis=1).sum()) * complex_normal(heard.shape, rng)
    return np.round(20 * np.log10(np.abs(heard)) + rng.normal(0, 0.5, len(heard)))


def losses(kind, count, line_of_sight, rng):
    (direct,), (reflected,) = draw_channel(Setup(line_of_sight=line_of_sight), rng)

    def sound(slots):
        return readings_of(kind, direct, reflected, slots, rng)

    def fit(slots, readings):
        fitted = fit_channel(slots, 6, **{kind: readings})
        return fitted.reflected, place(fitted.direct, fitted.reflected)

    slots, half, early = PLAN[:count], count // 2, count * 2 // 5
    readings = sound(slots)
    power = np.abs(readings) ** 2 if kind == "channel" else 10 ** (readings / 10)
    by_mean = [np.argmax([power[column == slot].mean() for slot in range(6)]) for column in slots.T]
    table, found = fit(slots[:early], readings[:early])
    leaders = np.argsort(-(table * found.channel.conj()).real, axis=1)
    probes = leaders[ZONES, rng.integers(3, size=(half - early, 30))]
    adaptive = fit(np.vstack([slots[:early], probes]), np.append(readings[:early], sound(probes)))
    choices = (
        fit(slots, readings)[1].slots,
        by_mean,
        fit(slots[:half], readings[:half])[1].slots,
        adaptive[1].slots,
    )
    reached = [abs(direct + reflected[ZONES, choice].sum()) for choice in choices]
    return 20 * np.log10(place(direct, reflected).bound / np.array(reached))


def accuracy():
    print("readings  soundings  line of sight |  fit  mean power  half  half, adaptive  (dB)")
    for (kind, count), clear in itertools.product(
        (("channel", 400), ("power_dbm", 800)), (True, False)
    ):
        generator = np.random.default_rng(0)
        means = np.mean([losses(kind, count, clear, generator) for _ in range(DRAWS)], axis=0)
        print(
            f"{kind:<10}{count:>9}  {clear!s:>13} |"
            + "{:5.2f}{:12.2f}{:6.2f}{:16.2f}".format(*means)
        )


def calibrate_file(kind, zones, line_of_sight, rng, folder):
    """The loss in dB, and the command's CPU seconds and peak megabytes."""
    (direct,), (reflected,) = draw_channel(Setup(zones=zones, line_of_sight=line_of_sight), rng)
    plan = survey_placements(
        Ceiling(size=(100.0, 20.0), height=5.0, zones=zones, slots=(3, 2), pitch=(0.05, 0.05))
    )
    is_complex, count = kind == "channel", len(reflected)
    slots = np.array(list(itertools.islice(plan, advised_soundings(count, 6, is_complex))))
    readings = readings_of(kind, direct, reflected, slots, rng).view(float).reshape(len(slots), -1)
    header = [f"zone_{zone}" for zone in range(count)] + (["re", "im"] if is_complex else [kind])
    rows = ([*row.tolist(), *cells.tolist()] for row, cells in zip(slots, readings, strict=True))
    write_csv(folder / "survey.csv", itertools.chain([header], rows))
    with subprocess.Popen(
        [sys.executable, "-m", "followspot_ros", "calibrate", folder / "survey.csv"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as command:
        _, status, usage = os.wait4(command.pid, 0)
    if status:
        raise SystemExit("followspot calibrate failed")
    csi = read_csi(folder / "survey.npz")
    reached = abs(
        direct + reflected[np.arange(count), place(csi.direct, csi.reflected).slots].sum()
    )
    loss = 20 * np.log10(place(direct, reflected).bound / reached)
    return loss, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def scale():
    print("readings  line of sight  zones | loss (dB)  CPU (s)  peak (MB)  times M=30")
    for kind, clear in itertools.product(("channel", "power_dbm"), (True, False)):
        generator, smallest = np.random.default_rng(1), None
        for zones in ((6, 5), (20, 15)):
            with tempfile.TemporaryDirectory() as folder:
                runs = [
                    calibrate_file(kind, zones, clear, generator, Path(folder))
                    for _ in range(SCALE_DRAWS)
                ]
            loss, seconds, megabytes = np.mean(runs, axis=0)
            smallest = smallest or seconds
            print(
                f"{kind:<10}{clear!s:>13}{np.prod(zones):>7} |{loss:10.2f}{seconds:9.1f}"
                f"{megabytes:11.0f}{seconds / smallest:12.1f}",
                flush=True,
            )


if __name__ == "__main__":
    halves = {"accuracy": accuracy, "scale": scale}
    for half in sys.argv[1:] or halves:
        halves[half]()
