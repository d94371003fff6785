"""How closely a head follows 10 degrees a second, and how soon it rests once aims stop coming.

    python benchmarks/stage_following.py [SITE [SECONDS]]

It homes and turns the head of zone 0, on whatever controller the site names. Without a site that
is the emulator. The angles are the controller's own counts of steps. About two minutes.
"""

import math
import sys
import time
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "support"))
from heads import HEAD, next_second
from workshop import make_site

from followspot_core.site import load_site
from followspot_core.stages.bank import StageBank
from followspot_core.stages.report import StageState

SPEED = math.radians(10)
SETTLING = 3.0


def circle(head, speed):
    """The largest that fits well within the head's range, and at most a radian across."""
    limits = np.array([head.pan, head.tilt])
    radius = min(0.5, 0.4 * np.diff(limits).min())

    def path(times):
        angle = np.asarray(times) * speed / radius
        return limits.mean(axis=1) + radius * np.stack([np.sin(angle), -np.cos(angle)], axis=-1)

    return path


def healthy(bank):
    (report,) = bank.reports()
    if report.cause:
        sys.exit(f"{report.cause}; {report.cure}")
    return report


def idle(bank):
    while (report := healthy(bank)).state is not StageState.IDLE:
        time.sleep(0.02)
    return report


def stream(bank, path, start, seconds):
    """Aims at 10 Hz. Returns the head's sightings, and the time of the last aims."""
    seen, end = {}, time.monotonic() + seconds
    while (now := time.monotonic()) < end:
        bank.set_aims(next_second(path, now - start), now - time.monotonic())
        last = now
        time.sleep(0.1)
        seen |= dict(healthy(bank).sightings)
    return seen, last


def errors(seen, path, start):
    """Degrees off the path, once the head has had time to reach it."""
    times = np.array([at for at in seen if at > start + SETTLING])
    aims = np.array([seen[at] for at in times])
    return np.degrees(np.linalg.norm(aims - path(times - start), axis=1))


def at_rest(bank):
    """When the head was first seen where it then stayed, which is up to a report too late."""
    report = idle(bank)
    return min(seen.time for seen in report.sightings if seen.aim == report.aim)


def main(site, seconds=60.0):
    with StageBank(site, [0]) as bank:
        bank.set_enabled(True)
        report = idle(bank)
        head = site.ceiling.heads[0]
        path, start = circle(head, SPEED), time.monotonic()
        off = errors(stream(bank, path, start, SETTLING + seconds)[0], path, start)
        print(f"{report.firmware}, {len(off)} reports at 10 degrees a second")
        figures = np.percentile(off, [50, 95, 100])
        print("degrees off: median {:.2f}, 95th percentile {:.2f}, worst {:.2f}".format(*figures))
        for speed in (SPEED, 0.99 * head.speed):
            path, start, rests = circle(head, speed), time.monotonic(), []
            for _ in range(10):
                last = stream(bank, path, start, 2.0)[1]
                rests.append(at_rest(bank) - last)
            print(
                f"seen at rest after the last aims, at {math.degrees(speed):.0f} degrees a second: "
                f"median {np.median(rests):.2f} s, worst {max(rests):.2f} s"
            )


if __name__ == "__main__":
    given = load_site(Path(sys.argv[1])) if sys.argv[1:] else make_site([{}], HEAD)
    if given.has_real_stages:
        click.confirm("The head of zone 0 will move. Is everybody clear?", abort=True)
    main(given, *map(float, sys.argv[2:]))
