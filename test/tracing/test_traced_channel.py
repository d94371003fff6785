"""The channel that is built from paths, over a floor whose two rays are known in closed form."""

import dataclasses
import itertools

import numpy as np
import pytest
from small_sites import changed

from followspot_core.errors import InputError
from followspot_core.radio.band import tones
from followspot_core.site.ceiling import Mount
from followspot_core.site.floor import Obstacle
from followspot_core.site.head import Head
from followspot_core.site.radio import SPEED_OF_LIGHT
from followspot_core.tracing.anchors import REACH, choose_anchors
from followspot_core.tracing.channel import TracedChannel
from followspot_core.tracing.geometry import Geometry

PRESS, NOBODY = np.array([[9, 4.5, 1.0]]), np.zeros((1, 0, 6))
AISLE = np.linspace((1.0, 1.0, 0.5), (11.0, 1.0, 0.5), 101)


def rays(point):
    return [(np.array(point), 1), (np.multiply(point, (1, 1, -1)), -0.5)]


def by_quadrature(site, point):
    """(F,) and (F, M, L): Kirchhoff's integral over a fine grid on each plate."""
    waves = 2 * np.pi * (site.radio.frequency_hz + tones(site)) / SPEED_OF_LIGHT
    wavelength, ceiling = site.radio.wavelength, site.ceiling
    direct = 0
    for image, factor in rays(site.radio.controller):
        length = np.linalg.norm(image - point)
        direct += factor * wavelength / (4 * np.pi * length) * np.exp(-1j * waves * length)
    edge = (np.arange(40) - 19.5) / 8 * wavelength
    grid = np.stack(np.meshgrid(edge, edge), axis=-1).reshape(-1, 2)
    reflected = np.zeros((len(waves), *ceiling.slot_positions.shape[:2]), complex)
    for (m, slot), (one, a), (other, b) in itertools.product(
        np.ndindex(reflected.shape[1:]), rays(site.radio.controller), rays(point)
    ):
        plate = ceiling.slot_positions[m, slot] + grid @ ceiling.axes[m, :2]
        first, second = (np.linalg.norm(end - plate, axis=1) for end in (one, other))
        cosines = np.abs((one - plate) @ ceiling.axes[m, 2]) / first
        cosines += np.abs((other - plate) @ ceiling.axes[m, 2]) / second
        field = np.exp(-1j * waves[:, None] * (first + second)) @ (cosines / (2 * first * second))
        reflected[:, m, slot] += -1j * a * b * field * (wavelength / 8) ** 2 / (4 * np.pi)
    return direct, reflected


def rebuilt(site, error):
    mounts = [
        Mount(tuple(np.add(mount.position, error)), tuple(np.add(mount.normal, error)))
        for mount in site.ceiling.mounts
    ]
    controller = tuple(np.subtract(site.radio.controller, error))
    return changed(changed(site, "ceiling", mounts=tuple(mounts)), "radio", controller=controller)


def gains(channel, site, points=PRESS, vehicles=NOBODY):
    return channel.gains(points, site.ceiling.slot_positions[None], np.array(vehicles, float))


def test_a_hall_as_built_matches_kirchhoff_from_the_traces_of_its_drawing(open_floor, calls):
    TracedChannel(open_floor, PRESS)
    traced, built = len(calls), rebuilt(open_floor, (0.05, -0.04, 0.03))
    point = np.add(PRESS, (0.3, -0.2, 0))
    direct, reflected = gains(TracedChannel(open_floor, PRESS, built=built), built, point)
    right = by_quadrature(built, point[0])
    assert len(calls) == traced
    assert direct[0] == pytest.approx(right[0], rel=1e-3)
    assert np.linalg.norm(reflected[0] - right[1]) < 0.1 * np.linalg.norm(right[1])


def test_a_vehicle_shadows_the_paths_it_stands_in_unless_it_carries_the_antenna(open_floor, calls):
    channel = TracedChannel(open_floor, PRESS)
    truck, absent, own = (8, 4.3, 0, 0.6, 4, 3.5), (8, 4.3, 0, 0.6, 4, 0), (9, 4.5, 0, 1, 1, 0.9)
    clear = gains(channel, open_floor)
    for box in (absent, own, (30, 30, 0, 1, 1, 3)):
        for part, before in zip(gains(channel, open_floor, vehicles=[[box]]), clear, strict=True):
            assert part == pytest.approx(before, rel=0.02)
    for part, before in zip(gains(channel, open_floor, vehicles=[[truck]]), clear, strict=True):
        assert np.linalg.norm(part) < np.linalg.norm(before) / 3


def test_one_slot_at_a_time_is_the_whole_table(open_floor, calls):
    channel, slots = TracedChannel(open_floor, AISLE), open_floor.ceiling.slot_positions
    points = AISLE[[40, 40, 41, 90]]
    table = gains(channel, open_floor, points)[1]
    panels = np.stack([slots[:, [slot]] for slot in (0, 1, 1, 0)])
    singly = channel.gains(points, panels, np.zeros((4, 0, 6)))[1]
    assert singly[..., 0] == pytest.approx(table[range(4), :, :, (0, 1, 1, 0)], rel=1e-4)


def test_a_point_that_was_not_announced_is_traced_when_asked_for(open_floor, calls):
    channel = TracedChannel(open_floor, PRESS)
    direct, _ = gains(channel, open_floor, AISLE[:1])
    assert direct[0] == pytest.approx(by_quadrature(open_floor, AISLE[0])[0], rel=1e-3)
    assert len(channel.anchors) == 2


def test_anchors_cover_a_route_give_a_stop_its_own_and_ignore_small_errors(room):
    stop, chosen = np.array([5.3, 1.0, 0.5]), []
    for seed in (0, 1):
        random = np.random.default_rng(seed)
        visits = stop + random.normal(0, 0.02, (6, 3)) * (1, 1, 0)
        route = AISLE + random.normal(0, 0.02, AISLE.shape) * (1, 1, 0)
        points = np.concatenate([route, visits.repeat(50, axis=0)])
        standing, passing = choose_anchors(room, Geometry.of(room), points)
        assert len(standing) == 1
        chosen.append(np.concatenate([standing, passing]))
        distance = np.linalg.norm(points[:, None] - chosen[-1], axis=2).min(axis=1)
        assert distance.max() < REACH
        assert distance[len(route) :].max() < 0.2
    assert np.array_equal(*chosen)
    assert len(chosen[0]) < 10


def test_nothing_is_traced_inside_an_obstacle(room, calls):
    site = changed(room, obstacles=(Obstacle("rack", (6, 1), (5, 1, 2)),))
    channel = TracedChannel(site, AISLE)
    assert (np.abs(channel.anchors[:, 0] - 6) > 2.5).all()
    assert not gains(channel, site, AISLE[50:51])[0].any()
    boxed = dataclasses.replace(site.receivers[0], position=(6, 1, 1))
    with pytest.raises(InputError, match=r"receiver 'press' .* inside an obstacle"):
        TracedChannel(changed(site, receivers=(boxed,)), AISLE)
    with pytest.raises(InputError, match=r"radio\.controller.* outside the building"):
        TracedChannel(changed(site, "radio", controller=(-3, 1, 1)), AISLE)


def test_what_hangs_on_a_wall_is_traced_from_just_inside_it(room, calls):
    site = changed(room, "radio", controller=(0, 3, 2.5))
    direct, _ = gains(TracedChannel(site, PRESS), site)
    assert calls[0].source[0] > 0
    assert direct[0] == pytest.approx(by_quadrature(site, PRESS[0])[0], rel=1e-3)


def test_a_panel_is_shaded_at_the_slot_where_another_hides_the_controller(open_floor, calls):
    alone = changed(open_floor, "ceiling", pitch=(1.6, 1.6), slots=(1, 2))
    alone = changed(alone, "ceiling", mounts=(Mount((7, 3.8, 4), (-0.4, 0, -1)),))
    slots, controller = alone.ceiling.slot_positions, np.array(alone.radio.controller)
    screen = Mount(tuple(slots[0, 0] + (controller - slots[0, 0]) * 0.12), (1, 0, 0))
    both = changed(alone, "ceiling", mounts=(*alone.ceiling.mounts, screen))
    halfway = np.concatenate([both.ceiling.slot_positions, both.ceiling.centres[:, None]], axis=1)
    free, shaded = (
        TracedChannel(site, PRESS).gains(PRESS, panels[None], NOBODY)[1][0, :, 0]
        for site, panels in ((alone, halfway[:1]), (both, halfway))
    )
    hidden, clear, between = np.linalg.norm(shaded, axis=0) / np.linalg.norm(free, axis=0)
    assert hidden < 0.3 < between < 0.9
    assert clear == pytest.approx(1, abs=0.05)


def test_a_maps_occupied_cells_are_solid_in_the_scene(room, tmp_path):
    cells = np.full((16, 24), 254, np.uint8)
    cells[-4:-2, 4:10] = 0
    (tmp_path / "map.pgm").write_bytes(b"P5 24 16 255\n" + cells.tobytes())
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 0.5, origin: [0, 0, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.2}"
    )
    scene = Geometry.of(changed(room, "building", map=tmp_path / "map.yaml", obstacle_height=1.5))
    corners = scene.meshes[-1].vertices
    assert scene.meshes[-1].material == "metal"
    assert [*corners.min(axis=0), *corners.max(axis=0)] == pytest.approx([2, 1, 0, 5, 2, 1.5])
    assert scene.digest != Geometry.of(room).digest


def test_a_turned_panel_reflects_as_one_that_is_mounted_so(open_floor, calls):
    mounts = tuple(Mount(mount.position) for mount in open_floor.ceiling.mounts)
    heads = changed(open_floor, "ceiling", mounts=mounts, head=Head((-4, 4), (0, 1.5)))
    channel, slots = TracedChannel(heads, PRESS), heads.ceiling.slot_positions[None]
    right = by_quadrature(open_floor, PRESS[0])[1]
    for axes, alike in ((heads.ceiling.axes, False), (open_floor.ceiling.axes, True)):
        _, turned = channel.gains(np.array(PRESS), slots, np.empty((1, 0, 6)), axes[None])
        assert (np.linalg.norm(turned[0] - right) < 0.1 * np.linalg.norm(right)) == alike
