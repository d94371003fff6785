"""Heads in the simulated truth, its baselines and its scores."""

import json

import numpy as np
import pytest
from aisle_hall import AISLES_FILE, DRAWN
from small_sites import changed, rerouted

from followspot_core.errors import SiteError
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.world import World
from followspot_core.site import Mount, load_site
from followspot_core.site.head import aim_axes
from followspot_core.site.world import Change, Knock

AS_DRAWN = changed(DRAWN, "world", mount_error=0, aim_error=0, controller_error=0)
SHORT = rerouted(
    changed(AS_DRAWN, "radio", bandwidth_hz=0), stops=((17, 1), (17, 12)), via=(), dwell=0
)


def test_following_beats_the_best_fixed_aims_and_only_it_and_its_rivals_turn():
    run = simulate(SHORT, duration=5)
    lanes = {policy: score.lanes_snr_db for policy, score in run.table.items()}
    assert lanes["none"] < lanes["static"] < lanes["follow"] - 3 < lanes["ideal"] - 3
    assert [name for name, score in run.table.items() if not score.turned_deg] == ["none", "static"]
    on_lane = run.antennas[:, 0, 1] > 2.5
    assert lanes["none"] == pytest.approx(run.traces["none"].snr_db[on_lane].mean())
    steps = np.abs(np.diff(run.traces["follow"].aims, axis=0))
    assert run.table["follow"].turned_deg == pytest.approx(np.degrees(steps.sum()))
    assert json.dumps(vars(run.table["follow"]))


def test_a_turned_panel_reflects_and_shades_as_one_that_is_mounted_so():
    aims = np.random.default_rng(0).uniform((2.5, 0.4), (3.8, 1.2), (12, 2))
    places = zip(SHORT.ceiling.centres.tolist(), aim_axes(aims)[:, 2].tolist(), strict=True)
    fixed = changed(SHORT, "ceiling", head=None, mounts=tuple(Mount(*each) for each in places))
    poses = World(SHORT).true_poses(np.array([3.0, 7.0]))
    turned = World(SHORT).tables(0, poses, 0.0, np.array([aims, aims]))[1]
    assert turned == pytest.approx(World(fixed).tables(0, poses, 0.0)[1], rel=1e-3, abs=1e-9)


def test_a_knock_turns_a_head_from_its_time_on():
    site = changed(SHORT, "world", changes=(Change(5, knocks=(Knock(2, tilt=0.05),)),))
    world, aims = World(site), site.ceiling.rest_aims[None]
    poses, slipped = (
        world.true_poses(np.array([3.0])),
        aims + 0.05 * (np.arange(12) == 2)[:, None] * (0, 1),
    )
    assert world.tables(0, poses, 6.0, aims)[1] == pytest.approx(
        world.tables(0, poses, 4.0, slipped)[1]
    )
    assert world.tables(0, poses, 6.0, aims)[1] != pytest.approx(
        world.tables(0, poses, 4.0, aims)[1]
    )
    with pytest.raises(SiteError, match="zone 12 has no head"):
        changed(SHORT, "world", changes=(Change(5, knocks=(Knock(12, 0.1),)),))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("[14, 8, 5]", "[14, 6.85, 5]", "would collide"), ("[20, 10, 5]", "[20, 10, 5.75]", "roof")],
)
def test_check_tests_the_space_that_a_head_sweeps(tmp_path, old, new, words):
    path, text = tmp_path / "site.yaml", AISLES_FILE.read_text().replace(old, new)
    path.write_text(text)
    with pytest.raises(SiteError, match=f"turns on its head .*{words}"):
        load_site(path)
    path.write_text(text.replace("  head: {", "  # {"))
    assert not any(load_site(path).ceiling.heads)  # the same panels fit where they cannot turn
