import re

import numpy as np
import pytest
from oracles import amplitude, best_amplitude, gaussian

from followspot_core import FollowSpotError, place

MANY = ["auto", "maxmin", "vote", "cmp", "rmp", "fixed", "exhaustive"]


@pytest.mark.parametrize("receivers", [1, 3])
@pytest.mark.parametrize("method", MANY)
def test_every_method_keeps_the_contract(method, receivers):
    rng = np.random.default_rng(0)
    for seed in range(15):
        direct, reflected = gaussian(rng, receivers), gaussian(rng, receivers, 5, 4)
        allowed = rng.random((5, 4)) < 0.5
        allowed[np.arange(5), rng.integers(4, size=5)] = True
        for array in (direct, reflected, allowed):
            array.flags.writeable = False

        found = place(direct, reflected, method, allowed, seed)

        best = best_amplitude(direct, reflected, allowed)
        assert allowed[np.arange(5), found.slots].all()
        assert found.channel == pytest.approx(direct + reflected[:, range(5), found.slots].sum(1))
        assert found.bound >= best
        assert not found.optimal or amplitude(direct, reflected, found.slots) == pytest.approx(best)


def test_takes_plain_lists():
    assert place(1, [[-1, 2], [3, 1j]]).slots.tolist() == [1, 0]


def test_voting_follows_the_majority_even_where_it_hurts():
    reflected = np.array([[[1.0, 0.9]], [[1.0, 0.9]], [[0.0, 0.9]]])
    assert place([0, 0, 0], reflected, "vote").slots.tolist() == [0]
    assert place([0, 0, 0], reflected).slots.tolist() == [1]


def test_channel_matching_goes_by_phase_and_not_by_strength():
    assert place(1j, [[5 + 5j, 0.1j, -1j]], "cmp").slots.tolist() == [1]


def test_fixed_is_uniform_over_the_allowed_slots():
    allowed = np.tile([True, False, False, True], (2000, 1))
    counts = np.bincount(place(1, np.ones((2000, 4)), "fixed", allowed).slots)
    assert counts[[0, 3]] == pytest.approx([1000, 1000], abs=100)


def test_exhaustive_is_right_across_its_blocks():
    rng = np.random.default_rng(4)
    direct, reflected = gaussian(rng, 2), gaussian(rng, 2, 8, 5)
    found = place(direct, reflected, "exhaustive")
    assert np.abs(found.channel).min() == pytest.approx(best_amplitude(direct, reflected))


ONES = np.ones((3, 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reflected": [[1, 2], [3, np.nan]]}, "reflected[1, 1] is not finite"),
        ({"direct": [1, np.inf], "reflected": [ONES, ONES]}, "direct[1] is not finite"),
        ({"direct": [1, 2]}, "direct has shape (2,)"),
        ({"direct": None}, "direct must be"),
        ({"reflected": [1, 2]}, "reflected must have shape"),
        ({"reflected": [[1, 2], [3]]}, "reflected"),
        ({"reflected": [["a"]]}, "reflected must be"),
        ({"reflected": np.ones((0, 3))}, "reflected is empty"),
        ({"reflected": np.broadcast_to(1.0, (4097, 2))}, "limit of 4,096"),
        ({"reflected": np.broadcast_to(1.0, (200, 1000, 1000))}, "limit of 50,000,000"),
        ({"allowed": [[1, 1], [0, 0], [1, 0]]}, "allowed[1] is all False"),
        ({"allowed": [[True]]}, "allowed has shape (1, 1)"),
        ({"method": "best"}, "method 'best' is unknown; choose from auto"),
        ({"direct": [1, 1], "reflected": [ONES, ONES], "method": "exact"}, "one receiver"),
        ({"reflected": np.ones((30, 6)), "method": "exhaustive"}, "10^23.3 placements"),
        ({"reflected": np.ones((900, 900)), "method": "sectors"}, "past the limit"),
        ({"start": [0, 2, 0]}, "start[1] is not a slot"),
        ({"effort": 0}, "effort"),
        ({"seed": -1}, "seed"),
        ({"required_snr_db": [np.nan]}, "required_snr_db[0]"),
    ],
)
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_bad_input_is_named(arguments, message):
    with pytest.raises(FollowSpotError, match=re.escape(message)):
        place(**{"direct": 1, "reflected": ONES} | arguments)
