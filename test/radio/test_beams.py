"""The cheap picture of a head's beam, against the plate of the channel model."""

import numpy as np
import pytest
from aisle_hall import AISLES
from small_sites import changed

from followspot_core.kinematics import Heads
from followspot_core.radio.beams import Beams, aims_for
from followspot_core.radio.model import ChannelModel
from followspot_core.simulation.hall.as_built import as_built

POINTS = np.array([(17, 4, 0.5), (17, 10, 0.5), (23, 12, 0.5), (29, 15, 0.5)])


def plate_db(site, aims):
    paths = ChannelModel(site).paths(
        POINTS, site.ceiling.centres[None, :, None], Heads(site).axes(aims)
    )
    return 20 * np.log10(np.abs(paths.reflected[..., 0]))


@pytest.mark.parametrize("frequency", [2.6e9, 5.5e9])
def test_power_and_width_are_those_of_a_plate(frequency):
    site = changed(AISLES, "radio", frequency_hz=frequency)
    heads = Heads(site)
    beams = Beams.towards(site, heads, POINTS)
    near = np.linalg.norm(site.ceiling.centres - POINTS[:, None], axis=2) < 9
    best = plate_db(site, heads.facing(beams.normals))
    assert np.abs(best - 10 * np.log10(beams.power))[near].max() < 1.2
    for edge in np.eye(2):
        lost = best - plate_db(site, aims_for(heads, beams.normals, beams.widths * edge))
        assert lost[near] == pytest.approx(3, abs=1.2)


def test_a_head_that_allows_for_its_offset_aims_as_one_without():
    built = as_built(changed(AISLES, "world", mount_error=0, controller_error=0), 0)
    heads = Heads(AISLES)
    beams = Beams.towards(AISLES, heads, POINTS)
    best, within = plate_db(AISLES, heads.facing(beams.normals)), beams.within(heads) > 0.99
    assert (best - plate_db(built, heads.facing(beams.normals)))[within].mean() > 1.5
    allowed = plate_db(built, aims_for(heads, beams.normals, Heads(built).offsets))
    assert np.abs(best - allowed)[within].max() < 0.1
