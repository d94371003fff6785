import json

import numpy as np
import pytest
from command_line import followspot
from PIL import Image, ImageDraw

from followspot_core import FollowSpotError
from followspot_core.limits import MAX_MAP_BOXES
from followspot_core.site import load_site
from followspot_core.site.maps.floor_plan import FloorPlan
from followspot_core.site.maps.nav2_map import OccupancyGrid

SITE = """radio: {controller: [1, 1, 2]}
ceiling: {size: [8, 4], height: 5, zones: [2, 1], slots: [1, 1]}
building: {map: maps/floor.yaml}
"""
KEYS = {
    "image": "floor.png",
    "resolution": 0.5,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
GREYS = np.array([[0, 51, 89, 90, 100, 205, 254]], np.uint8)


def write(folder, pixels=GREYS, **keys):
    keys = {name: value for name, value in (KEYS | keys).items() if value is not None}
    (folder / "maps").mkdir(parents=True, exist_ok=True)
    if isinstance(pixels, bytes):
        (folder / "maps" / keys["image"]).write_bytes(pixels)
    elif pixels is not None:
        Image.fromarray(pixels).save(folder / "maps" / keys["image"])
    (folder / "maps/floor.yaml").write_text("".join(f"{k}: {v}\n" for k, v in keys.items()))
    (folder / "site.yaml").write_text(SITE)
    return folder / "site.yaml"


@pytest.mark.parametrize(
    ("keys", "occupied"),
    [
        ({}, [0, 51, 89]),
        ({"image": "floor.pgm", "mode": "Trinary", "comment": "ours"}, [0, 51, 89]),
        ({"image": "floor.bmp", "mode": "scale"}, [0, 51, 89]),
        ({"negate": 1}, [205, 254]),
        ({"negate": "true"}, [205, 254]),
        ({"occupied_thresh": 1.0}, [0]),
        ({"free_thresh": 0.9}, [0]),
        ({"mode": "raw", "negate": 1}, [89, 90, 100]),
        ({"origin": "[0.0, 0.0, -nan]"}, [0, 51, 89]),
    ],
)
def test_cells_are_judged_as_map_server_does(tmp_path, keys, occupied):
    plan = load_site(write(tmp_path, **keys)).floor_plan
    assert GREYS[plan.grid.occupied].tolist() == occupied
    assert plan.bounds == (0, 0, 3.5, 0.5)


@pytest.mark.parametrize(
    ("pixels", "name"),
    [
        (np.array([[(0, 0, 0, 255), (0, 0, 0, 254), (255,) * 4]], np.uint8), "alpha.png"),
        (np.array([[(0, 0, 255), (0, 255, 0), (255,) * 3]], np.uint8), "colour.png"),
        (np.array([[20_000, 30_000, 65_535]], np.uint16), "deep.png"),
        (b"P2\n# by hand\n3 1\n15\n2 8 15\n", "plain.pgm"),
        (b"P5 3 1 65535\n\x10\x00\x80\x00\xff\xff", "deep.pgm"),
    ],
)
def test_images_of_any_depth_are_read(tmp_path, pixels, name):
    plan = load_site(write(tmp_path, pixels, image=name)).floor_plan
    assert plan.grid.occupied.tolist() == [[True, False, False]]


def test_the_origin_places_and_turns_the_lower_left_corner(tmp_path):
    pixels = np.full((4, 6), 254, np.uint8)
    pixels[0, 4:] = 0  # top right
    path = write(tmp_path, pixels, origin=[10, 20, np.pi / 2])
    plan = load_site(path).floor_plan
    np.testing.assert_allclose(plan.boxes, [(8.25, 22.5, np.pi / 2, 1, 0.5, 2)])
    places = np.array([(8.25, 22.5), (9.75, 22.5), (0, 0)])
    assert plan.occupied_at(places).tolist() == [True, False, False]
    said = json.loads(followspot("check", path, "--json").stdout)
    assert (said["map"]["bounds"], said["map"]["occupied_m2"]) == ([8, 20, 10, 23], 0.5)
    for doubt in ("taken as 2 m high", "costmap ignores", "no panel is over the map"):
        assert doubt in " ".join(said["notes"])


@pytest.mark.parametrize(
    ("pixels", "keys", "message"),
    [
        (None, {}, "floor.png: cannot read the map's image: No such file"),
        (b"version https://git-lfs", {}, "not a PGM, PNG"),
        (b"P5 30 30 255\n123", {}, "cut short"),
        (b"P5 9000 9000 255\n", {}, "past the limit"),
        (b"P5 90000 90000 255\n", {}, "past the limit"),
        (GREYS, {"resolution": None}, "resolution: a Nav2 map's YAML file needs"),
        (GREYS, {"resolution": 0}, "floor.yaml:2: resolution"),
        (GREYS, {"origin": [0, 0]}, r"expected \[x, y, yaw\]"),
        (GREYS, {"origin": "[nan, 0, 0]"}, "finite"),
        (GREYS, {"occupied_thresh": 65}, "from 0 to 1"),
        (GREYS, {"mode": "trinery"}, "did you mean 'trinary'"),
    ],
)
def test_a_bad_map_fails_as_the_site_loads(tmp_path, pixels, keys, message):
    with pytest.raises(FollowSpotError, match=f"site.yaml:3: building.map: .*{message}"):
        load_site(write(tmp_path, pixels, **keys))


def test_a_comment_in_another_code_page_is_still_a_comment(tmp_path):
    site, keys = write(tmp_path), tmp_path / "maps/floor.yaml"
    keys.write_bytes("# \u88fd\u9020\u68df\n".encode("cp932") + keys.read_bytes())
    assert load_site(site).floor_plan.occupied_m2 == 0.75


def test_a_map_enters_the_fingerprint_by_its_cells(tmp_path):
    variants = [{}, {"image": "other.pgm"}, {"pixels": GREYS[:, ::-1]}, {"origin": [1, 0, 0]}]
    first, resaved, *changed = (
        load_site(write(tmp_path / str(index), **keys)).fingerprint
        for index, keys in enumerate(variants)
    )
    assert first == resaved
    assert first not in changed


def covered(boxes, points):
    away = (points[:, None] - boxes[:, :2]) @ (1, 1j) * np.exp(-1j * boxes[:, 2])
    return ((abs(away.real) <= boxes[:, 3] / 2) & (abs(away.imag) <= boxes[:, 4] / 2)).any(axis=1)


@pytest.mark.parametrize("degrees", [0, 3, 30])
def test_few_boxes_cover_every_cell_and_leave_the_floor_open(degrees):
    image = Image.new("1", (200, 200))
    draw = ImageDraw.Draw(image)
    draw.rectangle((30, 40, 170, 160), outline=1, width=2)
    draw.rectangle((60, 70, 140, 85), fill=1)
    draw.rectangle((100, 120, 102, 122), fill=1)
    occupied = np.asarray(image.rotate(degrees))
    boxes = FloorPlan(OccupancyGrid(occupied, 0.05, (0, 0, 0)), 2.0).boxes
    cells = (np.argwhere(occupied)[:, ::-1] + 0.5) * 0.05
    assert len(boxes) <= 15
    assert covered(boxes, cells).all()
    points = np.random.default_rng(0).uniform(0, 10, (4000, 2))
    inside = points[covered(boxes, points)]
    assert np.linalg.norm(inside[:, None] - cells, axis=2).min(axis=1).max() < 0.25


@pytest.mark.parametrize("share", [0, 0.01])
def test_an_empty_or_speckled_map_keeps_within_the_limit(share):
    occupied = np.random.default_rng(0).random((600, 600)) < share
    boxes = FloorPlan(OccupancyGrid(occupied, 0.2, (0, 0, 0)), 2.0).boxes
    assert len(boxes) <= MAX_MAP_BOXES
    assert covered(boxes, (np.argwhere(occupied)[::7, ::-1] + 0.5) * 0.2).all()
