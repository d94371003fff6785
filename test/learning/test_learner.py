import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from draws import usually
from small_sites import every_sum

from followspot_core import Learner
from followspot_core.errors import InputError, LimitError
from followspot_core.site import load_site

WAREHOUSE = Path(__file__).parents[1] / "data" / "warehouse"
SITE = load_site(WAREHOUSE / "aimed.yaml")
with np.load(WAREHOUSE / "aimed.npz") as traces:
    DIRECT, REFLECTED = traces["direct"], traces["reflected"]


def traced(dock, visit=0):
    """The dBm of a placement in the ray-traced warehouse."""

    def power(slots):
        heard = DIRECT[dock, visit] + REFLECTED[dock, visit, np.arange(30), slots].sum(axis=0)
        return 10 + 10 * np.log10(np.mean(np.abs(heard) ** 2))

    return power


def climbed(power):
    """The best dBm that a search with the true channel finds."""
    found = []
    for slots in np.random.default_rng(0).integers(6, size=(3, 30)):
        for zone in [*range(30)] * 3:
            slots[zone] = np.argmax(
                [power(np.where(np.arange(30) == zone, s, slots)) for s in range(6)]
            )
        found.append(power(slots))
    return max(found)


def surface(seed, shape=(6, 3)):
    """The dBm of every placement, indexed by its slots."""
    rng = np.random.default_rng(seed)
    return 20 * np.log10(every_sum(shape[0] ** 0.5, np.exp(2j * np.pi * rng.random(shape)))) - 70


def learn(learner, power, count, spoil=lambda index, dbm: dbm):
    """The true dBm of its choice after `count` noisy whole-dB readings."""
    rng = np.random.default_rng(count)
    for index in range(count):
        slots = learner.ask()
        learner.tell(slots, spoil(index, round(power(tuple(slots)) + rng.normal(0, 0.5))))
    return power(tuple(learner.best()))


def at_dock(dock, seed=0):
    return Learner(SITE, SITE.receivers[dock].position, seed=seed)


def test_thirty_readings_come_near_the_best_slots_where_random_search_does_not():
    gaps, random_gaps = [], []
    for dock in range(4):
        power, best = traced(dock), climbed(traced(dock))
        gaps.append(best - learn(at_dock(dock), power, 30))
        searches = np.random.default_rng(dock).integers(6, size=(10, 30, 30))
        random_gaps += [best - max(map(power, tries)) for tries in searches]
    assert np.mean(gaps) < 3.2 < np.mean(random_gaps)


@pytest.mark.parametrize("make", [at_dock, lambda _, seed: Learner(shape=(30, 6), seed=seed)])
def test_after_a_few_readings_it_holds_as_good_a_placement_as_the_best_that_it_read(make):
    shortfalls = []
    for dock in range(4):
        learner, power, read = make(dock, dock), traced(dock), []
        for _ in range(4):
            read.append(power(slots := learner.ask()))
            learner.tell(slots, read[-1])
            shortfalls.append(max(read) - power(learner.best()))
    assert np.mean(shortfalls[1::4] + shortfalls[2::4] + shortfalls[3::4]) < 0.5


def test_a_later_visit_needs_fewer_readings_than_a_first():
    leads = []
    for dock in (1, 2):
        learner = at_dock(dock)
        learn(learner, traced(dock), 40)
        for visit in range(1, 6):
            learner.revisit()
            power = traced(dock, visit)
            leads.append(learn(learner, power, 6) - learn(at_dock(dock, visit), power, 6))
    assert np.mean(leads) > 0.5


@pytest.mark.parametrize(
    "spoil",
    [
        lambda index, dbm: dbm,
        lambda index, dbm: dbm + (25, -30)[index % 2] * (index % 9 == 4),
        lambda index, dbm: (dbm, dbm, dbm, None, dbm, dbm, dbm, math.nan)[index % 8],
        lambda index, dbm: dbm + 137,
        lambda index, dbm: dbm if dbm > -63 else -math.inf,
    ],
    ids=["clean", "outliers", "lost", "another scale", "too weak to hear"],
)
def test_without_geometry_it_finds_nearly_the_best_of_a_small_surface(spoil):
    def beyond_chance(seed):
        levels = surface(seed, (8, 3))
        return levels.max() - np.quantile(levels, 1 - 1 / 60) > 1.9

    def claim(seed):
        levels = surface(seed, (8, 3))
        found = learn(Learner(shape=(8, 3), seed=seed), levels.__getitem__, 60, spoil)
        assert levels.max() - found < 1.5

    usually(claim, filter(beyond_chance, range(100)))


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (1, 6), (5, 1), (6, 2)])
def test_the_smallest_surfaces_are_learnt(shape):
    levels = surface(4, shape)
    assert (
        learn(Learner(shape=shape), levels.__getitem__, 6 + 2 * math.prod(shape)) > levels.max() - 1
    )


def test_with_geometry_another_scale_and_outliers_do_little_harm():
    def spoil(index, dbm):
        return dbm + 100 - 30 * (index % 10 == 5)

    gaps = [climbed(traced(d)) - learn(at_dock(d), traced(d), 40, spoil) for d in (1, 2)]
    assert np.mean(gaps) < 4


def test_it_notices_by_itself_that_the_channel_has_changed():
    def differs(seed):
        after = surface(seed + 100)
        return after.max() - after.flat[surface(seed).argmax()] > 4

    def claim(seed):
        before, after = surface(seed), surface(seed + 100)
        learner = Learner(shape=(6, 3), seed=seed)
        learn(learner, before.__getitem__, 60)
        stale = after.max() - after[tuple(learner.best())]
        assert after.max() - learn(learner, after.__getitem__, 55) < 2 < stale

    usually(claim, filter(differs, range(100)))


def test_it_learns_from_placements_that_it_did_not_ask_for():
    levels, learner = surface(5), Learner(shape=(6, 3))
    for slots in np.random.default_rng(0).integers(3, size=(50, 6)).tolist():
        learner.tell(slots, levels[tuple(slots)])
    assert levels[tuple(learner.best())] > levels.max() - 1.2


def asked(seed, meddle=lambda learner: None):
    levels, learner, sequence = surface(0), Learner(shape=(6, 3), seed=seed), []
    for _ in range(5):
        slots = learner.ask()
        sequence.append(slots.tolist())
        learner.tell(slots, levels[tuple(slots)])
        slots[:] = 0  # the caller's to keep
        meddle(learner)
    return [*sequence, learner.best().tolist()]


def test_a_seed_fixes_the_course_and_neither_best_nor_a_lost_reading_changes_it():
    def meddle(learner):
        learner.best()[:] = 1
        learner.tell([0] * 6, None)

    assert asked(1) == asked(1, meddle) != asked(2)


@pytest.mark.parametrize("several", [[-60, -61, -66], (-66, None, -61, -60), np.array([-61.0])])
def test_several_readings_of_one_placement_count_as_their_median(several):
    def course(readings):
        learner = Learner(shape=(6, 3))
        learner.tell([0] * 6, -64)
        learner.tell([1] * 6, readings)
        learner.tell([2] * 6, [])
        return [learner.ask().tolist() for _ in range(3)]

    assert course(several) == course(-61) != course(-70)


@pytest.mark.parametrize(
    ("slots", "power", "cause"),
    [
        ([0] * 5, -60, r"shape \(6,\)"),
        ([[0] * 6] * 2, [-60, -61], r"shape \(6,\)"),
        ([0, 0, 3, 0, 0, 0], -60, "zone 2 has slots 0 to 2"),
        ([-1] * 6, -60, "zone 0"),
        ([0.5] * 6, -60, "not 0.5"),
        ([math.nan] * 6, -60, "not nan"),
        ("abcdef", -60, "whole numbers"),
        (np.full(6, 1j), -60, "whole numbers"),
        ([0] * 6, "loud", "power_dbm"),
        ([0] * 6, [-60, "loud"], "power_dbm"),
        ([0] * 6, [[-60, -61]], "power_dbm"),
        ([0] * 6, np.complex128(1e-3 + 1e-3j), "power_dbm"),
        ([0] * 6, math.inf, "infinite"),
        ([0] * 6, [-60, math.inf, -60], "infinite"),
    ],
)
def test_a_bad_reading_is_refused_and_changes_nothing(slots, power, cause):
    learner = Learner(shape=(6, 3))
    with pytest.raises(InputError, match=cause):
        learner.tell(slots, power)
    assert list(learner.ask()) == list(Learner(shape=(6, 3)).ask())


@pytest.mark.parametrize("absurd", [1e30, -1e300, 1e4, -32768])
@pytest.mark.parametrize("at", [0, 7])
@pytest.mark.filterwarnings("error")
def test_one_absurd_reading_does_not_end_learning(absurd, at):
    levels = surface(0, (3, 3))
    found = learn(
        Learner(shape=(3, 3)), levels.__getitem__, 20, lambda i, dbm: absurd if i == at else dbm
    )
    assert found > levels.max() - 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "give `site` and `position`"),
        ({"site": "bench"}, "give `site` and `position`"),
        ({"shape": (2, 2), "position": (1, 1, 1)}, "`shape` alone"),
        ({"shape": (2, 2), "site": "bench", "position": (1, 1, 1)}, "`shape` alone"),
        ({"shape": (0, 2)}, "at least one"),
        ({"shape": (2.5, 2)}, "two whole numbers"),
        ({"shape": 6}, "two whole numbers"),
        ({"shape": (2, 2), "seed": -1}, "seed"),
        ({"site": 7, "position": (1, 1, 1)}, "site"),
        ({"site": "bench", "position": (1, 1)}, "three numbers"),
        ({"site": "bench", "position": "123"}, "three numbers"),
        ({"site": "bench", "position": (1, math.nan, 1)}, "nowhere near"),
        ({"site": "bench", "position": (7000, 2000, 500)}, "in metres"),
    ],
)
def test_a_bad_start_names_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        Learner(**keys)


def test_too_large_a_surface_is_refused():
    with pytest.raises(LimitError, match="limit"):
        Learner(shape=(1000, 100))


def test_arrays_and_paths_will_do_as_arguments():
    assert Learner(shape=np.array([4, 2])).ask().shape == (4,)
    assert Learner(WAREHOUSE / "aimed.yaml", np.array([11.3, 9.9, 0.5])).best().shape == (30,)


def test_it_needs_no_ros():
    script = (
        "import sys; from followspot_core import Learner; Learner('bench', (7, 2, 1)).ask();"
        "assert not {'rclpy', 'followspot_ros'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
