"""How fast `simulate` runs, and what an unknown hall costs a planner that has only geometry.

python benchmarks/simulator.py speed
python benchmarks/simulator.py errors
"""

import time
from dataclasses import replace
from pathlib import Path

import click
from following import EVERY_POLICY, HALL, changed, header, row

from followspot_core.simulation.closed_loop import STEP, simulate
from followspot_core.simulation.intervals import by_policy
from followspot_core.site import Vehicle, load_site
from followspot_core.site.world_route import WorldRoute

ERRORS = {"mount_error": 0.05, "aim_error": 0.035, "controller_error": 0.05}
# Through the four docks, by the ends of the racks. It stops at each corner too.
AISLES = (
    *((11.33, 9.91), (11.3, 1.2), (16.8, 1.2), (16.83, 10.29), (16.8, 18.8), (22.7, 18.8)),
    *((22.7, 9.76), (22.7, 1.2), (29.5, 1.2), (29.46, 10.22), (29.5, 18.8), (11.3, 18.8)),
)


def warehouse():
    """The aimed warehouse as built, with one vehicle in place of its four fixed receivers."""
    site = load_site(Path(__file__).parents[1] / "test/data/warehouse/aimed.yaml")
    site = replace(site, receivers=(), vehicles=(Vehicle("agv", antenna=(0, 0, 0.5)),))
    return changed(site, "world", routes={"agv": WorldRoute(AISLES, dwell=5)}, **ERRORS)


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.option("--traced", is_flag=True, help="Add traced truth. Tracing itself is not counted.")
def speed(traced):
    """Simulated seconds for each CPU second: one lap, 30 panels."""
    wide, aimed = changed(HALL, "radio", bandwidth_hz=20e6), warehouse()
    cases = {
        "reference hall, one frequency": (HALL, {}),
        "reference hall, 20 MHz": (wide, {}),
        "the same, `factory`": (changed(wide, "radio", model="factory"), {}),
        "aimed warehouse, 20 MHz": (aimed, {}),
        "the same, learning": (changed(aimed, "planning", learn=True), {}),
    }
    if traced:
        cases["aimed warehouse, traced"] = aimed, {"traced": True}
    header("Times real time", "All five policies", "`static` and `follow`")
    for name, (site, options) in cases.items():
        ratios = []
        for policies in (EVERY_POLICY, ("static", "follow")):
            started = time.process_time()
            run = simulate(site, policies=policies, **options)
            ratios.append(f"{len(run.times) * STEP / (time.process_time() - started):.1f}")
        row(name, *ratios)


@main.command()
@click.option("--seeds", type=click.IntRange(min=2), default=10, show_default=True)
def errors(seeds):
    """SNR at the reference hall's stops, with 95% confidence intervals."""
    cases = {
        "as drawn": HALL,
        "mounts 2 cm off": changed(HALL, "world", mount_error=0.02),
        "mounts 5 cm off": changed(HALL, "world", mount_error=0.05),
        "aim 2 degrees off": changed(HALL, "world", aim_error=0.035),
        "access point 5 cm off": changed(HALL, "world", controller_error=0.05),
        "5 cm, 2 degrees and 5 cm": changed(HALL, "world", **ERRORS),
        "as drawn, 20 MHz": changed(HALL, "radio", bandwidth_hz=20e6),
    }
    policies = ("static", "follow", "ideal")
    header("Stopped, dB", *policies)
    for name, site in cases.items():
        tables = [simulate(site, seed, policies=policies).table for seed in range(seeds)]
        means = [scores["stopped_snr_db"] for scores in by_policy(tables).values()]
        row(name, *(f"{mean.mean:.1f} ± {mean.margin:.1f}" for mean in means))


if __name__ == "__main__":
    main()
