"""What `follow` gains, in closed loop: tables of docs/benchmarks.md and docs/results.md.

    python benchmarks/following.py hall       # the reference hall, 10 seeds
    python benchmarks/following.py --help     # the other studies

The figures depend on the seeds alone, apart from the speed.
"""

import dataclasses
import time

import click
import numpy as np

from followspot_core.simulation.closed_loop import STEP, simulate
from followspot_core.simulation.surveys import with_everything_surveyed
from followspot_core.site import find_site, load_site

HALL, WORKSHOP = (load_site(find_site(name)) for name in ("hall", "workshop"))
MODELS = ("paper", "factory")
FIELDS = ("stopped_snr_db", "driving_snr_db", "p5_snr_db", "outage", "travel_m")


def changed(site, section, **keys):
    return dataclasses.replace(
        site, **{section: dataclasses.replace(getattr(site, section), **keys)}
    )


def rerouted(site, **keys):
    routes = {name: dataclasses.replace(r, **keys) for name, r in site.world.routes.items()}
    return changed(site, "world", routes=routes)


def scores(site, seeds, policies, **options):
    """{policy: (seeds, FIELDS)}."""
    tables = [simulate(site, seed, policies=policies, **options).table for seed in range(seeds)]
    return {
        policy: np.array([[getattr(t[policy], field) for field in FIELDS] for t in tables], float)
        for policy in policies
    }


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def spread(values, form="+.2f"):
    return f"{values.mean():{form}} ({values.min():{form}} to {values.max():{form}})"


def policy_table(by_policy):
    header("Policy", "Stopped, dB", "Driving, dB", "5th percentile, dB", "Outage", "Travel, m")
    for policy, values in by_policy.items():
        stopped, driving, p5, outage, travel = values.mean(axis=0)
        row(
            policy,
            f"{stopped:.1f}",
            f"{driving:.1f}",
            f"{p5:.1f}",
            f"{outage:.2%}",
            f"{travel:,.0f}",
        )
    print()


def against_targets(s):
    follow, static = s["follow"], s["static"]
    return (
        spread(follow[:, 0] - static[:, 0]),
        spread(follow[:, 0] - s["ideal"][:, 0]),
        spread(follow[:, 1] - static[:, 1]),
        spread(follow[:, 4] / s["reactive"][:, 4], ".0%"),
    )


TARGETS = (
    "Stopped, over static",
    "Stopped, under ideal",
    "Driving, over static",
    "Travel of reactive",
)
EVERY_POLICY = ("none", "static", "reactive", "follow", "ideal")


@click.group(help=__doc__)
def main():
    pass


def study(seeds):
    def register(function):
        option = click.option("--seeds", default=seeds, show_default=True)
        return main.command(function.__name__.replace("_", "-"))(option(function))

    return register


@study(seeds=10)
def hall(seeds):
    """All five policies under both models, and `static` with hindsight."""
    for model in MODELS:
        site, started = changed(HALL, "radio", model=model), time.process_time()
        s = scores(site, seeds, EVERY_POLICY)
        seconds = (time.process_time() - started) / seeds
        simulated = len(simulate(site, policies=()).times) * STEP
        print(f"\n{model} model, {simulated / seconds:.0f} times faster than real time\n")
        knowing = scores(site, seeds, ["static"], hindsight=True)["static"]
        policy_table(s | {"static with hindsight": knowing})
        header("", *TARGETS)
        row("follow", *against_targets(s))
        row("against hindsight", *against_targets(s | {"static": knowing}))


@study(seeds=3)
def routes(seeds):
    """Other routes in the reference hall."""
    others = {
        "one aisle, out and back": ((15, 10), (35, 10), (55, 10), (75, 10), (45, 10)),
        "along the walls": ((10, 2), (50, 2), (92, 2), (92, 18), (50, 18), (10, 18)),
        "short hops in one bay": ((60, 6), (63, 9), (60, 13), (56, 14), (53, 10), (56, 6)),
        "shuttle between two docks": ((30, 5), (60, 14)),
    }
    for number in (1, 2, 3):
        stops = np.random.default_rng(number).uniform((5, 2), (95, 18), (7, 2)).round(1)
        others[f"seven random stops, {number}"] = tuple(map(tuple, stops.tolist()))
    header("Route", *TARGETS)
    for name, stops in others.items():
        s = scores(rerouted(HALL, stops=stops), seeds, EVERY_POLICY[1:])
        row(name, *(cell.split()[0] for cell in against_targets(s)))
    s = scores(rerouted(HALL, plans=False), seeds, EVERY_POLICY[1:])
    row("the hall's own, with no plans", *(cell.split()[0] for cell in against_targets(s)))


@study(seeds=10)
def docks(seeds):
    """The reference hall with every stop surveyed from power readings."""
    site = with_everything_surveyed(HALL)
    others = scores(site, seeds, ("static", "ideal")).values()
    header("Soundings a dock", *TARGETS[:2])
    for count in (810, 1620):
        follow = scores(site, seeds, ["follow"], soundings=count)["follow"]
        row(count, *(spread(follow[:, 0] - other[:, 0]) for other in others))


@study(seeds=10)
def workshop(seeds):
    """Outage among machines and the vehicles that block them."""
    s = scores(WORKSHOP, seeds, EVERY_POLICY)
    policy_table(s)
    print("outage of follow over static:", spread(s["follow"][:, 3] / s["static"][:, 3], ".0%"))


@study(seeds=2)
def workshop_variants(seeds):
    """The same with other needs, without live CSI, and under the factory model."""
    variants = {f"{snr} dB required": requiring(WORKSHOP, snr) for snr in (12, 16, 18)}
    unmeasured = changed(WORKSHOP, "world", live_csi=False)
    variants["surveyed, no live CSI"] = with_everything_surveyed(unmeasured)
    variants["model only"] = unmeasured
    # The factory model's clear path loses 10 dB more, so give that back to compare like with like.
    louder = WORKSHOP.radio.tx_power_dbm + 10
    variants["`factory`, 10 dB more power"] = changed(
        WORKSHOP, "radio", model="factory", tx_power_dbm=louder
    )
    policies = ("none", "static", "follow")
    header("Outage", *policies)
    for name, site in variants.items():
        s = scores(site, seeds, policies)
        row(name, *(f"{s[policy][:, 3].mean():.1%}" for policy in policies))


def requiring(site, snr):
    def each(things):
        return tuple(dataclasses.replace(thing, required_snr_db=snr) for thing in things)

    return dataclasses.replace(site, receivers=each(site.receivers), vehicles=each(site.vehicles))


def sweep(what, sites, seeds):
    """dB of `follow` over `static` stopped and driving, and of `static` over none driving."""
    columns = ("stopped", "driving", "travel, m", "`static` over `none`")
    header(what, *(f"`{model}`: {column}" for model in MODELS for column in columns))
    for name, site in sites.items():
        cells = []
        for model in MODELS:
            s = scores(changed(site, "radio", model=model), seeds, ("none", "static", "follow"))
            none, static, follow = (values.mean(axis=0) for values in s.values())
            cells += [f"{follow[0] - static[0]:+.1f}", f"{follow[1] - static[1]:+.1f}"]
            cells += [f"{follow[4]:,.0f}", f"{static[1] - none[1]:+.1f}"]
        row(name, *cells)


@study(seeds=3)
def pose_error(seeds):
    """Gain against localisation error."""
    errors = (0, 1, 2, 5, 10, 25)
    sweep("Pose error", {f"{cm} cm": rerouted(HALL, pose_error=cm / 100) for cm in errors}, seeds)


@study(seeds=3)
def speed(seeds):
    """Gain against vehicle speed."""
    sweep("Speed", {f"{v} m/s": rerouted(HALL, speed=v) for v in (0.5, 1, 2, 3)}, seeds)


@study(seeds=3)
def pitch(seeds):
    """Gain against slot pitch."""
    sites = {f"{m} m": changed(HALL, "ceiling", pitch=(m, m)) for m in (0.03, 0.1, 0.3, 0.6, 1.5)}
    sweep("Pitch", sites | {"whole zone": changed(HALL, "ceiling", pitch=None)}, seeds)


@study(seeds=2)
def move_cost(seeds):
    """What `planning.move_cost` buys."""
    header("`move_cost`", "Stopped, dB", "Driving, dB", "Travel, m")
    for cost in (0.3, 1, 3, 10):
        values = scores(changed(HALL, "planning", move_cost=cost), seeds, ["follow"])["follow"]
        stopped, driving, _, _, travel = values.mean(axis=0)
        row(cost, f"{stopped:.1f}", f"{driving:.1f}", f"{travel:,.0f}")


@study(seeds=2)
def radio(seeds):
    """Gain against the direct path and the panels' size."""
    sites = {
        "as shipped": HALL,
        "`direct_path: clear`": changed(HALL, "radio", direct_path="clear"),
        "`clutter: sparse_high`": changed(HALL, "radio", clutter="sparse_high"),
        "`atoms: [20, 20]`": changed(HALL, "ceiling", atoms=(20, 20)),
        "`height: 10`": changed(HALL, "ceiling", height=10),
    }
    sweep("Hall", sites, seeds)


if __name__ == "__main__":
    main()
