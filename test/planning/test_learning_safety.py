"""Learning may not cost a receiver the SNR that it requires, in motion or at rest."""

import dataclasses

import numpy as np
import pytest
from listening_hall import FIXED, Hall, misleading
from small_sites import changed

from followspot_core.site import Receiver
from followspot_core.site.radio import AccessPoint

PAIR = Receiver("press", (7, 1, 1)), Receiver("lathe", (5, 3, 1))
READING_ERROR_DB = 1.5


@pytest.mark.parametrize("receivers", [PAIR[:1], PAIR], ids=["alone", "in company"])
def test_a_receiver_that_has_its_required_snr_keeps_it(receivers):
    *others, guarded = receivers
    site, lowest, trials = changed(FIXED, receivers=receivers), [], 0

    def run(seed, margin_db):
        """The margins from when it first has its requirement with the panels at rest, if ever."""
        hall = Hall(site, seed).run(0.1)
        needed = hall.every_dbm(guarded.name)[hall.placements[0]] - margin_db
        demanding = dataclasses.replace(guarded, required_snr_db=needed - site.radio.noise_dbm)
        hall = Hall(changed(site, receivers=(*others, demanding)), seed).run(18)
        margins = np.array(hall.levels[guarded.name]) - needed
        has_it = (margins[1:] > 0.5) & (np.diff(margins) == 0)
        return margins[1:][np.maximum.accumulate(has_it)], len(hall.placements) - 1

    for seed, margin_db in [(0, 2), (1, 2), (2, 2), (0, 6), (1, 6), (1, 12), (3, 12)]:
        # A hall that never gives it its requirement shows nothing, so another takes its place.
        runs = (run(seed + 10 * spare, margin_db) for spare in range(4))
        margins, moves = next(found for found in runs if len(found[0]))
        lowest.append(margins.min())
        trials += moves
    assert min(lowest) > -READING_ERROR_DB
    assert trials  # where there is a margin, it still learns


@pytest.mark.parametrize("louder_db", [0, 20])
def test_a_trial_that_costs_the_required_snr_is_taken_back_and_not_built_upon(louder_db):
    (seed,) = misleading(1)
    hall = Hall(FIXED, seed).run(0.1)
    dbm = hall.every_dbm()[hall.placements[0]]
    power_dbm = FIXED.radio.tx_power_dbm  # an access point's own, whatever the site's is
    listed = (AccessPoint("hall", FIXED.radio.source, tx_power_dbm=power_dbm),)
    keys = {"controller": None, "access_points": listed, "tx_power_dbm": power_dbm - louder_db}
    demanding = dataclasses.replace(PAIR[0], required_snr_db=dbm - 25 - FIXED.radio.noise_dbm)
    hall = Hall(changed(changed(FIXED, "radio", **keys), receivers=(demanding,)), seed).on(0)
    first = hall.run(0.1).placements[0]
    hall.spoil = lambda name, level: level - 45 * (hall.placements[-1] != first)
    assert hall.run(7).placements[1] != first == hall.placements[2]
