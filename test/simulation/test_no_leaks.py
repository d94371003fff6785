"""A learning planner knows the simulated world by its readings alone."""

import inspect

import numpy as np
from small_sites import BENCH, HALL, changed, rerouted

from followspot_core.planning.planner import Planner
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.radios import Radios

ERRORS = {"mount_error": 0.05, "aim_error": 0.035, "controller_error": 0.05}
SMALL = rerouted(changed(HALL, "ceiling", zones=(4, 2)), stops=((50, 5), (51, 6)), dwell=6)
LEARNING = changed(SMALL, "planning", learn=True)


def offsets(site):
    return simulate(site, 3, duration=9, policies=["follow"]).traces["follow"].offsets


def test_the_same_readings_bring_the_same_moves_in_another_hall(monkeypatch):
    other_hall = changed(LEARNING, "world", **ERRORS)
    its_own, heard, listen = offsets(other_hall), [], Radios.listen

    def record(*arguments):
        heard.append(listen(*arguments))
        return heard[-1]

    monkeypatch.setattr(Radios, "listen", record)
    recorded = offsets(LEARNING)
    monkeypatch.setattr(Radios, "listen", lambda *_: heard.pop(0))
    assert np.array_equal(offsets(other_hall), recorded)
    assert not np.array_equal(its_own, recorded)


def test_the_planner_and_the_world_share_no_random_stream(monkeypatch):
    starts, make = {True: set(), False: set()}, np.random.default_rng

    def spy(seed):
        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), Planner):
            frame = frame.f_back
        starts[frame is not None].add(make(seed).random())
        return make(seed)

    monkeypatch.setattr(np.random, "default_rng", spy)
    for site in (changed(LEARNING, "world", **ERRORS), BENCH):
        simulate(site, 0, duration=1, policies=["follow"])
    assert min(map(len, starts.values())) >= 2
    assert not starts[True] & starts[False]
