"""SNR, CSI and the baselines when the radio has a bandwidth."""

import itertools

import numpy as np
import pytest
from small_sites import BENCH, HALL, changed, rerouted

from followspot_core.radio.band import tones
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.simulation.hall.world import World

NO_VEHICLES = np.empty((1, 0, 3))
WIDE = changed(changed(BENCH, "radio", bandwidth_hz=80e6), "ceiling", zones=(2, 2))


def test_snr_is_the_mean_power_over_the_band_and_the_baselines_find_its_best():
    direct, reflected = (part[0] for part in World(WIDE).tables(0, NO_VEHICLES, 0.0))
    assert len(direct) > 2
    placements = np.array(list(itertools.product(range(6), repeat=4)))
    sums = direct[:, None] + reflected[:, np.arange(4), placements].sum(axis=2)
    snr = WIDE.radio.budget_db + 10 * np.log10((np.abs(sums) ** 2).mean(axis=0))
    run = simulate(WIDE, duration=1)
    assert run.table["ideal"].stopped_snr_db == pytest.approx(snr.max(), abs=0.01)
    assert run.table["static"].stopped_snr_db == pytest.approx(snr.max(), abs=0.01)
    for policy in ("reactive", "follow"):
        trace = run.traces[policy]
        astray = np.abs(trace.offsets[-1][:, None] - WIDE.ceiling.slot_offsets).sum(axis=2)
        held = np.ravel_multi_index(astray.argmin(axis=1), (6,) * 4)
        assert trace.snr_db[-1, 0] == pytest.approx(snr[held], abs=0.01)


def test_a_band_takes_away_some_of_what_the_best_placement_gains():
    site = rerouted(HALL, stops=((20, 5), (24, 9)), dwell=0)
    narrow, wide = (
        simulate(changed(site, "radio", bandwidth_hz=hz), duration=2, policies=["ideal"])
        for hz in (0, 40e6)
    )
    assert wide.table["ideal"].driving_snr_db < narrow.table["ideal"].driving_snr_db - 0.5


def test_csi_is_of_the_tone_nearest_the_carrier():
    world = World(WIDE)
    nearest = np.abs(tones(WIDE)) <= np.abs(tones(WIDE)).min() + 1e-3
    tables = world.tables(0, NO_VEHICLES, 0.0)[1][0, nearest]
    assert any(np.array_equal(world.csi(0)["press"][1], table) for table in tables)


def test_the_hall_as_built_may_have_more_tones_than_drawn():
    site = changed(WIDE, "world", controller_error=1.0, live_csi=False)
    seed = next(s for s in range(200) if len(tones(as_built(site, s))) != len(tones(site)))
    table = simulate(site, seed, duration=1, laps=2).table
    assert table["ideal"].stopped_snr_db >= table["static"].stopped_snr_db - 0.01
