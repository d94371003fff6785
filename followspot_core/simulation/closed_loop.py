"""Run the planner and its rivals against one simulated world, with no ROS."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext

import numpy as np

from followspot_core.errors import InputError, LimitError
from followspot_core.learning.aims import AimRecord
from followspot_core.simulation import baselines
from followspot_core.simulation.hall.traced import traced_world
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.policies import STEP, WARM_UP, Policies, ticks
from followspot_core.simulation.result import POLICIES, Run, Score, Trace
from followspot_core.simulation.surveys import simulated_surveys
from followspot_core.site import Site
from followspot_core.tracing.tracer import Progress

__all__ = ["STEP", "WARM_UP", "simulate"]

_SHORTEST = 10.0
_MOST_SAMPLES = 20_000_000  # moments times zones, receivers and vehicles


def simulate(
    site: Site,
    seed: int = 0,
    *,
    duration: float | None = None,
    laps: int = 1,
    policies: Iterable[str] = POLICIES,
    traced: bool = False,
    hindsight: bool = False,
    stops_only: bool = False,
    tuning_laps: int | None = None,
    soundings: int | None = None,
    learnt_aims: Sequence[AimRecord] = (),
    progress: Progress = lambda _title, _steps: nullcontext(lambda: None),
) -> Run:
    """Score `policies` over `laps` of `duration` seconds, by default that of the longest route.

    `traced` takes the truth from the ray tracer. The policies still go by `radio.model`.
    `static` is one placement for all laps. It knows the true channel of `tuning_laps` laps before
    the run: by default one fewer than `laps`, which is as many as `follow` has behind its last.
    `hindsight` lets it know the true channel of the laps to come, which no installer could.
    `stops_only` makes it the best placement for standing receivers, whatever driving ones lose.
    `soundings` is the length of each simulated survey. `follow` starts from `learnt_aims`, which
    are an earlier run's.
    """
    wanted = set(policies)
    if unknown := wanted - POLICIES.keys():
        raise InputError(f"policy {min(unknown)!r} is unknown; choose from {', '.join(POLICIES)}")
    world = World(site, seed)
    moments = _moments(world, duration, laps)
    tuning = laps - 1 if tuning_laps is None else tuning_laps
    if not 0 <= tuning <= _MOST_SAMPLES:
        raise InputError(f"there must be 0 to {_MOST_SAMPLES:,} tuning laps, not {tuning}")
    if traced:
        world = traced_world(world, seed, ticks(laps * moments), progress)
    play = Policies(world, seed, moments, laps)
    runs: dict[str, Callable[[], Iterator[Trace]]] = {
        "none": play.none,
        "static": lambda: play.static(hindsight, stops_only, tuning),
        "reactive": play.reactive,
        "follow": lambda: play.follow(simulated_surveys(world, seed, soundings), learnt_aims),
        "ideal": play.ideal,
    }
    by_lap: dict[str, list[Trace]] = {name: [] for name in POLICIES if name in wanted}
    with progress("policies" if laps == 1 else "laps of all policies", len(wanted) * laps) as step:
        for name, played in by_lap.items():
            for trace in runs[name]():
                played.append(trace)
                step()
    required, fallback = baselines.required_snrs(world), site.world.outage_snr_db
    outage_snr_db = np.array([fallback if snr is None else snr for snr in required])
    stopped, poses = world.stopped(play.times), play.poses[play.scored]
    traces = {name: Trace.joined(played) for name, played in by_lap.items()}

    antennas = np.stack(
        [world.surroundings(u, play.poses)[0] for u in range(len(required))], axis=1
    )
    on_lanes = np.zeros(stopped.shape, bool)
    for lane in site.lanes:
        on_lanes |= lane.holds(antennas[..., :2])

    def score(trace: Trace, rows: slice) -> Score:
        return Score.of(trace, stopped[rows], outage_snr_db, STEP, on_lanes[rows])

    return Run(
        site=site,
        seed=seed,
        times=play.times[play.scored],
        vehicles=world.vehicles,
        poses=poses,
        receivers=world.receivers,
        antennas=antennas[play.scored],
        stopped=stopped[play.scored],
        outage_snr_db=outage_snr_db,
        traces=traces,
        table={name: score(trace, play.scored) for name, trace in traces.items()},
        laps=tuple(
            {name: score(played[number], rows) for name, played in by_lap.items()}
            for number, rows in enumerate(play.laps)
        ),
        traced=traced,
        learnt_aims=play.learnt_aims,
        true_leans=world.channel.heads.offsets,
        tuning_laps=tuning,
        stops_only=stops_only,
    )


def _moments(world: World, duration: float | None, laps: int) -> int:
    """Of one lap."""
    if not world.receivers:
        raise InputError(
            "there is nothing to simulate; add a fixed receiver under `receivers`, "
            "or give a vehicle with an `antenna` a route under `world.routes`"
        )
    seconds = max(world.lap_time, _SHORTEST) if duration is None else duration
    if not seconds >= STEP:
        raise InputError(f"the duration must be at least {STEP:g} s, not {seconds:g}")
    if laps < 1:
        raise InputError(f"there must be at least one lap, not {laps}")
    width = world.site.ceiling.zone_count + len(world.receivers) + len(world.vehicles)
    longest = _MOST_SAMPLES // width * STEP
    if seconds * laps > longest:
        raise LimitError(
            f"a run of {seconds * laps:,.0f} s is past this site's limit of {longest:,.0f} s; "
            f"give a shorter --duration{' or fewer --laps' if laps > 1 else ''}"
        )
    return round(seconds / STEP)
