from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from small_sites import changed

from followspot_core.radio import band, path_loss
from followspot_core.radio.aperture import Leg, plate_gain
from followspot_core.radio.echoes import Echoes, concrete_reflectance, delay_spread
from followspot_core.radio.propagation import Propagation
from followspot_core.simulation.hall.built_in import BuiltInChannel
from followspot_core.site import Mount, load_site

DATA = Path(__file__).parents[1] / "data/warehouse"
SITE = load_site(DATA / "aimed.yaml")
SLOTS, WAVELENGTH = SITE.ceiling.slot_positions[None], SITE.radio.wavelength
TRACED = np.genfromtxt(DATA / "path_loss.csv", delimiter=",", names=True)
SPOTS = np.column_stack([TRACED[axis] for axis in "xyz"])
NOBODY = np.zeros((1, 0, 6))


def loss_db(site, points=SPOTS):
    paths = Propagation(site).exact(points, site.ceiling.slot_positions[None], NOBODY)
    return -10 * np.log10(np.abs(paths.direct) ** 2 + paths.direct_spread**2)


@pytest.mark.parametrize("roof", ["concrete", "metal"])
def test_loss_is_near_the_traced_warehouses(roof):
    error = loss_db(changed(SITE, "building", roof=roof)) - TRACED[f"{roof}_loss_db"]
    assert np.sqrt(np.mean(error**2)) < 2


def test_racks_in_a_map_lose_what_they_do_as_obstacles(tmp_path):
    pixels = np.full((200, 400), 254, np.uint8)
    for x in range(80, 321, 60):
        pixels[25:175, x - 6 : x + 6] = 0
        pixels[26:174, x - 5 : x + 5] = 205  # a laser sees only the outline
    Image.fromarray(pixels).save(tmp_path / "racks.pgm")
    (tmp_path / "racks.yaml").write_text(
        "{image: racks.pgm, resolution: 0.1, origin: [0, 0, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    mapped = changed(SITE, "building", map=tmp_path / "racks.yaml", obstacle_height=3.5)
    mapped = changed(mapped, obstacles=())
    assert np.sqrt(np.mean((loss_db(mapped) - loss_db(SITE)) ** 2)) < 3
    ours, theirs = (
        np.abs(p.paths(SPOTS, p.grid, np.zeros((20, 0, 6)))[0].reflected).sum(axis=(1, 2))
        for p in map(Propagation, (mapped, SITE))
    )
    assert np.median(ours / theirs) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("direct_path", ["clear", "blocked"])
def test_with_no_building_a_deep_shadow_ends_at_the_clutter_law(direct_path):
    site = changed(changed(SITE, building=None), "radio", direct_path=direct_path)
    distance = np.linalg.norm(SPOTS[5:14] - site.radio.controller, axis=1)
    law = -20 * np.log10(path_loss.factory_blocked(distance, 2.6e9, "dense_low"))
    np.testing.assert_allclose(loss_db(site, SPOTS[5:14]), law, atol=0.2)


def test_the_papers_model_knows_no_building():
    paper = changed(SITE, "radio", model="paper")
    np.testing.assert_array_equal(loss_db(paper), loss_db(changed(paper, building=None)))
    direct, _ = BuiltInChannel(paper, np.random.default_rng(0)).gains(SPOTS, SLOTS, NOBODY)
    np.testing.assert_allclose(np.abs(direct / direct[:, :1]), 1, rtol=1e-5)


def test_concrete_reflects_as_a_dielectric():
    index = 5.24**0.5
    te, tm = concrete_reflectance(np.array([1, np.cos(np.arctan(index)), 0]), 2.6e9)
    assert te[0] == pytest.approx(tm[0]) == pytest.approx(((index - 1) / (index + 1)) ** 2, 0.02)
    assert tm[1] < 1e-3  # Brewster's angle
    assert (te[2], tm[2]) == pytest.approx((1, 1))


def test_reverberation_is_half_the_sum_over_mirror_sources():
    echoes, hall = Echoes(changed(SITE, obstacles=())), np.array([40, 20, 6])
    cells = np.stack(np.meshgrid(*(np.arange(-n, n + 1) for n in (3, 5, 15))), -1).reshape(-1, 3)
    places = np.random.default_rng(0).uniform(-0.5, 0.5, (200, *cells.shape))
    lengths = np.linalg.norm((cells + places) * hall, axis=2)
    powers = (WAVELENGTH / (4 * np.pi * lengths)) ** 2 * np.exp(-lengths / echoes.decay_length)
    late = (powers * (lengths > 15)).sum(axis=1).mean()
    assert echoes.diffuse(np.array(15.0)) == pytest.approx(late / 2, rel=0.1)


def test_a_metal_roof_is_a_mirror():
    site = changed(
        changed(SITE, "building", roof="metal", size=None), "radio", controller=(0, 0, 3)
    )
    places, power = Echoes(site).bounces(np.array([(8, 0, 3.0)]))
    np.testing.assert_allclose(places[0], [(4, 0, 0), (4, 0, 6)], atol=1e-9)
    assert power[0, 1] == pytest.approx((WAVELENGTH / (4 * np.pi * 10)) ** 2)


def test_an_echo_by_way_of_a_panel_is_physical_optics_over_all_directions():
    site = changed(changed(SITE, obstacles=()), "ceiling", mounts=(Mount((20, 10, 5)),))
    panel, point = site.ceiling.centres, np.array([(23, 11, 0.5)])
    before, _ = Propagation(site).exact(point, panel[None, None], NOBODY).leg_echoes
    sources = np.random.default_rng(0).normal(size=(100_000, 3))
    sources *= 1000 / np.linalg.norm(sources, axis=1, keepdims=True)
    legs = Leg.between(panel, panel + sources), Leg.between(panel, point)
    gains = plate_gain(*legs, (10, 10), WAVELENGTH) * (sources[:, 2] < 0)
    share = np.mean(np.abs(gains) ** 2) / (WAVELENGTH / (4 * np.pi * 1000)) ** 2
    echo = Echoes(site).diffuse(np.linalg.norm(panel - site.radio.controller))
    assert before.item() ** 2 == pytest.approx(share * echo, rel=0.15)


def draws(site, points, panels, count=60):
    """The truth less its mean, in units of its spread: (N, S, F) and (N, S, F, M, L)."""
    paths = Propagation(site).exact(points, panels, NOBODY)
    gains = [
        BuiltInChannel(site, np.random.default_rng(seed)).gains(points, panels, NOBODY)
        for seed in range(count)
    ]
    direct, reflected = map(np.array, zip(*gains, strict=True))
    means, delays = paths.over(band.tones(site)), paths.delays(band.tones(site))
    return (
        (direct - means[0]) / paths.direct_spread[:, None] / delays[0],
        (reflected - means[1]) / paths.reflected_spread[:, None] / delays[1],
    )


def test_the_truth_has_the_models_power_and_an_exponential_delay_profile():
    tones = band.tones(SITE)
    expected = 1 / (1 + 2j * np.pi * (tones - tones[0]) * delay_spread(SITE))
    for field in draws(SITE, SPOTS, SLOTS):
        by_tone = np.moveaxis(field, 2, 0).reshape(len(tones), -1)
        np.testing.assert_allclose((by_tone * by_tone[0].conj()).mean(axis=1), expected, atol=0.08)


def test_a_panels_slots_share_its_echo():
    flat = tuple(Mount(mount.position) for mount in SITE.ceiling.mounts)
    site = changed(SITE, "ceiling", mounts=flat)
    panels = site.ceiling.centres[None, :, None] + np.outer((0, 0.06, 0.29, 1.2), (1, 0, 0))
    _, field = draws(site, SPOTS[:8], panels, 20)
    shared = np.abs((field * field[..., :1].conj()).mean(axis=(0, 1, 2, 3)))
    np.testing.assert_allclose(shared, (1, 0.95, 0.5, 0), atol=0.1)


def test_the_truth_is_continuous_and_the_same_however_it_is_asked():
    channel = BuiltInChannel(SITE, np.random.default_rng(0))
    direct, reflected = channel.gains(SPOTS, SLOTS, NOBODY)
    nudged = channel.gains(SPOTS + 1e-4, (SLOTS + 1e-4).repeat(len(SPOTS), axis=0), NOBODY)
    for here, there in zip((direct, reflected), nudged, strict=True):
        assert np.linalg.norm(there - here) < 0.03 * np.linalg.norm(here)


def test_the_planners_shadow_of_a_vehicle_stops_at_the_echoes():
    propagation, points = Propagation(SITE), np.array([(6, 9.3, 0.5)] * 2)
    trucks = np.array([[(4.5, 9.3, 0, 1, 6, height)] for height in (0, 3)])
    paths, shadows = propagation.paths(points, propagation.grid, trucks)
    power = np.abs(paths.direct) ** 2 + paths.direct_spread**2
    assert (shadows.direct[1] / shadows.direct[0]) ** 2 == pytest.approx(power[1] / power[0], 1e-3)
    assert abs(paths.direct[1] / paths.direct[0]) < 0.1 < shadows.direct[1] < 0.7
