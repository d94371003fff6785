"""Slow, obvious answers to check the solvers against."""

import numpy as np


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def best_amplitude(direct, reflected, allowed=None):
    """The weakest receiver's amplitude at the best of all allowed placements."""
    reflected = np.asarray(reflected, complex).reshape(-1, *np.shape(reflected)[-2:])
    sums = np.asarray(direct, complex).reshape(-1, 1)
    for zone in range(reflected.shape[1]):
        options = reflected[:, zone] if allowed is None else reflected[:, zone, allowed[zone]]
        sums = (sums[:, :, None] + options[:, None]).reshape(len(sums), -1)
    return np.abs(sums).min(axis=0).max()


def amplitude(direct, reflected, slots):
    heard = direct + sum(np.asarray(reflected)[..., zone, slot] for zone, slot in enumerate(slots))
    return np.abs(heard).min()


def db(ratio):
    return 20 * np.log10(ratio)


def heard_at_the_start(world, offsets):
    """The first receiver's true complex gain in a world of one tone, with panels at `offsets`."""
    points, boxes = world.surroundings(0, world.true_poses(np.zeros(1)))
    return world.channel.heard(points, boxes, np.zeros(1, int), offsets[None])[0, 0]
