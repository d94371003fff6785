"""Simulated radios among several access points."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from small_sites import BENCH, changed

from followspot_core.commands.simulate import command
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.roaming import Roaming
from followspot_core.simulation.hall.world import World
from followspot_core.site import load_site
from followspot_core.site.radio import AccessPoint
from followspot_core.site.world import SimulatedRoaming

AISLE = """
version: 1
radio:
  direct_path: clear
  bandwidth_hz: 20e6
  access_points:
    - {name: west, position: [0, 2, 2]}
    - {name: east, position: [16, 2, 2], frequency_hz: 5.2e9, tx_power_dbm: 33}
ceiling: {size: [16, 4], height: 3, zones: [4, 1], slots: [3, 1], pitch: [0.05, 0.05]}
vehicles: [{name: agv, antenna: [0, 0, 1]}]
world:
  routes: {agv: {stops: [[1, 2], [15, 2]], speed: 4, acceleration: 4, dwell: 4}}
"""


@pytest.fixture
def aisle(tmp_path):
    (tmp_path / "aisle.yaml").write_text(AISLE)
    return tmp_path / "aisle.yaml"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"hysteresis_db": 0}, [0, 1, 1, 0, 0]),
        ({"hysteresis_db": 6}, [0, 0, 1, 1, 0]),
        ({"hysteresis_db": 6, "below_dbm": -70}, [0, 0, 0, 0, 0]),
        ({"hysteresis_db": 6, "averaging": 1}, [0, 0, 0, 0, 0]),
    ],
)
def test_a_radio_changes_only_for_a_clear_and_lasting_lead(keys, expected):
    site = changed(BENCH, "world", roaming=SimulatedRoaming(**{"averaging": 0} | keys))
    roaming, links = Roaming(World(site)), []
    for other_dbm in (-61, -55, -53, -65, -68):
        powers = 10 ** ((np.array([[-60, other_dbm]]) - site.radio.tx_power_dbm) / 10)
        assert roaming.listen(powers)[0] == powers[0, roaming.links[0]]
        links.append(roaming.links[0])
    assert (links, roaming.handovers) == (expected, np.count_nonzero(np.diff(expected)))


def test_every_policy_roams_along_the_aisle_and_is_scored_on_the_link_that_it_is_on(aisle):
    site = load_site(aisle)
    run, world = simulate(site, 1), World(site, 1)
    for policy, trace in run.traces.items():
        links, x = trace.links[:, 0], run.poses[:, 0, 0]
        assert (links[0], links[x > 14.9][-1], links[-1]) == (0, 1, 0)
        assert run.table[policy].handovers == np.count_nonzero(np.diff(links)) >= 2
        for index, (link, tx_power_dbm) in enumerate(zip(world.links, (30, 33), strict=True)):
            on = links == index
            offsets = None if trace.offsets is None else trace.offsets[on]
            gains_db = 10 * np.log10(link.powers(run.times[on], run.poses[on], offsets))
            assert trace.snr_db[on] == pytest.approx(gains_db + tx_power_dbm + 80, abs=0.01)


def test_a_link_has_its_own_frequency_and_power():
    def heard(**radio):
        site = changed(changed(BENCH, "radio", **radio), "ceiling", panel_size=(0.5, 0.5))
        return simulate(site, duration=1, policies=["follow"]).traces["follow"].snr_db

    own = {"frequency_hz": 5.2e9, "tx_power_dbm": 12}
    listed = (AccessPoint("only", BENCH.radio.source, **own),)
    assert heard(controller=None, access_points=listed) == pytest.approx(heard(**own), abs=0.01)


def test_the_command_counts_handovers(aisle):
    flags = ["--site", aisle, "--policies", "none", "--log", aisle.with_name("log.csv")]
    scores = json.loads(CliRunner().invoke(command, [*flags, "--json"]).stdout)["policies"]
    assert scores["none"]["handovers"] == 2
    assert "Handovers: none 2." in CliRunner().invoke(command, flags).stdout
    assert all(f",{name}," in flags[-1].read_text() for name in ("west", "east"))
