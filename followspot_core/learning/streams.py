"""The planner's random streams, which a simulated world with the same seed never draws from."""

from typing import Literal, get_args

import numpy as np

Purpose = Literal["places", "trials", "next visit", "search", "aims"]


def planner_stream(seed: int, purpose: Purpose) -> np.random.Generator:
    """A spawned stream. The simulator seeds its own with short lists, which give none of these."""
    key = get_args(Purpose).index(purpose)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))
