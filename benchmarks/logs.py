"""What `followspot coverage` costs, and how well it tells a weak stretch from fading.

python benchmarks/logs.py size [--rows 100000 1000000] [--dated]
python benchmarks/logs.py fading
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from followspot_core.coverage.analysis import analyse
from followspot_core.coverage.log import Log, Trip

REQUIRED = -67.0
RADIOS = {"10 a second": (0.1, 1), "1 a second": (1.0, 1), "1 a second, 10 laps": (1.0, 10)}
PLANTED = ((3, 10), (6, 8), (20, 3))  # metres long, and dB under the requirement


def write_fleet_log(path, rows, dated):
    """Ten vehicles at 1 m/s and 10 Hz, each on its own part of 30 aisles of 200 m."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,vehicle,x,y,rssi_dbm,bssid\n")
        for first in range(0, rows, 100_000):
            tick, vehicle = np.divmod(np.arange(first, min(first + 100_000, rows)), 10)
            aisle, along = np.divmod((tick * 0.1 + vehicle * 600) % 6000, 200)
            x = np.where(aisle % 2, 200 - along, along) + rng.normal(0, 0.03, len(tick))
            y = aisle * 3 + rng.normal(0, 0.03, len(tick))
            level = -58 + 14 * np.sin(x / 15) * np.cos(y / 9)
            level += 10 * np.log10(rng.exponential(size=len(tick)) + 1e-4)
            times = np.datetime64("2026-03-14T08:00") + tick * np.timedelta64(100, "ms")
            times = times.astype(str) if dated else 1.7e9 + tick / 10
            columns = (each.tolist() for each in (times, vehicle, x, y, level, along // 50))
            line = "{},agv{},{:.3f},{:.3f},{:.0f},02:00:00:00:00:{:02.0f}\n"
            file.writelines(map(line.format, *columns))


def size(counts, dated):
    print(
        "| Times | Rows | CPU s | Peak MB | Over the row above |\n| --- | --- | --- | --- | --- |"
    )
    before = None
    for rows in counts:
        with tempfile.TemporaryDirectory() as folder:
            log, page = Path(folder, "log.csv"), Path(folder, "page.html")
            write_fleet_log(log, rows, dated)
            command = [
                sys.executable,
                "-m",
                "followspot_ros",
                "coverage",
                log,
                "--report",
                page,
            ]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, used = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"followspot coverage failed on {rows:,} rows")
        cost = np.array([used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6])
        ratio = "" if before is None else "{:.1f} and {:.1f} times".format(*cost / before)
        kind, before = "ISO 8601" if dated else "Seconds", cost
        print(f"| {kind} | {rows:,} | {cost[0]:.1f} | {cost[1]:.0f} | {ratio} |", flush=True)


def laps(mean_at, step, count, seed):
    """Along a straight kilometre, in Rayleigh fading that is fixed to the floor, at 2.4 GHz."""
    rng = np.random.default_rng(seed)
    angles, phases = rng.uniform(0, 2 * np.pi, (2, 48))
    waves = 2 * np.pi / 0.125 * np.array([np.cos(angles), np.sin(angles)])
    for _ in range(count):
        x = np.arange(rng.uniform(0, step), 1000, step)
        points = np.column_stack([x, np.full(len(x), rng.normal(0, 0.1))])
        fading = np.abs(np.exp(1j * (points @ waves + phases)).sum(axis=1)) ** 2 / 48
        levels = (mean_at(x) + 10 * np.log10(fading)).round()
        yield Trip(
            "agv", x, points + rng.normal(0, 0.02, points.shape), levels, np.full(len(x), -1)
        )


def ours(drives):
    return [np.sort(each.points[[0, -1], 0]) for each in analyse(Log(drives), REQUIRED).weak]


def sliding(drives):
    """The usual way: mean power over 40 wavelengths, or 5 m, under the requirement for 2 m."""
    cells = np.concatenate([drive.points[:, 0] for drive in drives]).clip(0, 999).astype(int)
    power = 10 ** (np.concatenate([drive.levels for drive in drives]) / 10)
    sums = (np.convolve(np.bincount(cells, w, 1000), np.ones(5), "same") for w in (power, None))
    weak = np.divide(*sums) < 10 ** (REQUIRED / 10)
    runs = np.flatnonzero(np.diff(weak, prepend=False, append=False)).reshape(-1, 2)
    return [run for run in runs if run[1] - run[0] >= 2]


def fading(seeds):
    planted = (f"{length} m, {depth} dB under" for length, depth in PLANTED)
    print("| Readings | Method | False a km, 2 dB over | 4 dB over |", " | ".join(planted), "|")
    print("| --- " * 7 + "|")
    for name, radio in RADIOS.items():
        for title, method in (("`coverage`", ours), ("Sliding mean", sliding)):

            def found(mean_at, method=method, radio=radio):
                return [method(tuple(laps(mean_at, *radio, seed))) for seed in seeds]

            false = [found(lambda _, over=over: REQUIRED + over) for over in (2, 4)]
            cells = [f"{np.mean(list(map(len, each))):.1f}" for each in false]
            for length, depth in PLANTED:

                def mean_at(x, length=length, depth=depth):
                    return REQUIRED + np.where((x - 40) % 100 < length, -depth, 8)

                pieces = [
                    sum(low < start + length and high > start for low, high in stretches)
                    for stretches in found(mean_at)
                    for start in range(40, 1000, 100)
                ]
                cells.append(f"{pieces.count(1)} whole, {sum(n > 1 for n in pieces)} split")
            print(f"| {name} | {title} |", " | ".join(cells), "|", flush=True)
    print(f"Of {10 * len(seeds)} stretches of each kind.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["size", "fading"])
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--dated", action="store_true", help="times in ISO 8601")
    arguments = parser.parse_args()
    size(arguments.rows, arguments.dated) if arguments.study == "size" else fading(range(100, 105))
