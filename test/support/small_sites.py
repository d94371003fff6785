"""Sites and tables for the planner's tests."""

import dataclasses
import itertools

import numpy as np

from followspot_core.site import find_site, load_site

BENCH, HALL, WORKSHOP = (load_site(find_site(name)) for name in ("bench", "hall", "workshop"))


def changed(site, section=None, **keys):
    if section is not None:
        keys = {section: dataclasses.replace(getattr(site, section), **keys)}
    return dataclasses.replace(site, **keys)


def rerouted(site, **keys):
    routes = {name: dataclasses.replace(r, **keys) for name, r in site.world.routes.items()}
    return changed(site, "world", routes=routes)


def random_table(seed, site=BENCH, scale=1.0):
    shape = site.ceiling.zone_count + 1, site.ceiling.slot_count
    values = scale * np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]
    return values[0, 0], values[1:]


def every_sum(direct, reflected):
    """|channel| of every placement, indexed by its slots."""
    return np.abs(list(itertools.accumulate(reflected, np.add.outer, initial=direct))[-1])


def best_slots(values):
    return list(np.unravel_index(values.argmax(), values.shape))
