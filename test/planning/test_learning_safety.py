"""Learning may not cost a receiver the SNR that it requires, in motion or at rest."""

import dataclasses

import numpy as np
import pytest
from listening_hall import FIXED, Hall
from small_sites import changed

from followspot_core.site import Receiver

PAIR = Receiver("press", (7, 1, 1)), Receiver("lathe", (5, 3, 1))
READING_ERROR_DB = 1.5


@pytest.mark.parametrize("receivers", [PAIR[:1], PAIR], ids=["alone", "in company"])
def test_a_receiver_that_has_its_required_snr_keeps_it(receivers):
    *others, guarded = receivers
    site, lowest, trials = changed(FIXED, receivers=receivers), [], 0
    for seed, margin_db in [(0, 2), (1, 2), (2, 2), (0, 6), (1, 6), (1, 12)]:
        hall = Hall(site, seed).run(0.1)
        needed = hall.every_dbm(guarded.name)[hall.placements[0]] - margin_db
        demanding = dataclasses.replace(guarded, required_snr_db=needed - site.radio.noise_dbm)
        hall = Hall(changed(site, receivers=(*others, demanding)), seed).run(18)
        margins = np.array(hall.levels[guarded.name][9:]) - needed  # from the first landing
        lowest.append(margins[np.maximum.accumulate(margins) > 0.5].min(initial=99))
        trials += len(hall.placements) - 1
    assert min(lowest) > -READING_ERROR_DB
    assert trials > 10  # where there is a margin, it still learns
