"""The faults of real radios, as the simulator plays them."""

import numpy as np
import pytest
from small_sites import BENCH, changed

from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import World
from followspot_core.site.world import SimulatedReadings


def world_with(**keys):
    return World(changed(BENCH, "world", readings=SimulatedReadings(step_db=0, **keys)))


def heard(dbm, count, **keys):
    """Levels and rates, ten a second, of a steady `dbm`."""
    radios = Radios(world_with(**keys), 0)
    gain = np.array([10 ** ((dbm - BENCH.radio.tx_power_dbm) / 10)])
    return np.array(
        [(radios.listen(gain)["press"], radios.rates_mbps.get("press", 0)) for _ in range(count)]
    ).T


def test_noise_has_its_stated_spread_and_correlation():
    levels, rates = heard(-60, 3000, noise_db=2.3, correlation=0.6)
    assert levels.std() == pytest.approx(2.3, rel=0.1)
    assert np.corrcoef(levels[1:], levels[:-1])[0, 1] == pytest.approx(0.6, abs=0.07)
    assert not rates.any()


def test_the_power_flips_between_two_levels_about_as_often_as_stated():
    levels, _ = heard(-60, 3000, noise_db=0, flip_db=4.5, switch_period=2)
    assert set(levels.round(6)) == {-60, -64.5}
    assert np.count_nonzero(np.diff(levels)) == pytest.approx(150, rel=0.3)


@pytest.mark.parametrize(("dbm", "share"), [(-70, 0), (-60, 0.5), (-50, 1)])
def test_frames_at_the_top_rate_are_weaker_and_say_so(dbm, share):
    levels, rates = heard(dbm, 400, noise_db=0, backoff_db=4.5, backoff_above_dbm=-60)
    assert levels == pytest.approx(np.where(rates == 65, dbm - 4.5, dbm))
    assert np.mean(rates == 65) == pytest.approx(share, abs=0.1)


def test_the_true_power_is_that_of_the_antenna_in_use():
    times = np.arange(200) / 10
    offsets = np.zeros((200, BENCH.ceiling.zone_count, 2))
    x, y, z = BENCH.receivers[0].position
    moved = changed(BENCH, receivers=(changed(BENCH.receivers[0], position=(x + 0.06, y, z)),))
    switching, first, second = (
        world.powers(times, world.true_poses(times), offsets)[:, 0]
        for world in (world_with(antenna_spacing=0.06), World(BENCH), World(moved))
    )
    assert np.unique(switching) == pytest.approx(sorted([first[0], second[0]]), rel=1e-3)
