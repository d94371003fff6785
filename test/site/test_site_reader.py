import re

import pytest
from command_line import followspot
from hypothesis import given
from hypothesis import strategies as st

from followspot_core import FollowSpotError
from followspot_core.commands.options import format_zones, parse_zones
from followspot_core.site import config_folder, find_site, load_site

HALL = find_site("hall").read_text()


def load(tmp_path, text):
    path = tmp_path / "hall.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_site(path)


@pytest.mark.parametrize("path", sorted(config_folder().glob("*.yaml")), ids=lambda p: p.stem)
def test_check_explains_every_shipped_site(path):
    hung = path.stem != "aisles_brief"
    said = f"{load_site(path).ceiling.zone_count} zones" if hung else "is a valid brief"
    assert said in followspot("check", path).stdout


@pytest.mark.parametrize(
    ("more", "note"),
    [
        ("receivers: [{name: saw, position: [7000, 1, 1]}]", "saw is not under the ceiling"),
        ("obstacles: [{name: rack, position: [9, 9], size: [1, 1, 6]}]", "rack reaches above"),
        ("obstacles: [{name: rack, position: [9, 9], size: [1, 1, 1], yaw: 90}]", "radians"),
        ("fleet: {vda5050: {ca_file: plant.pem}}", "plant.pem is missing"),
    ],
)
def test_check_notes_what_is_valid_but_unlikely_to_be_meant(tmp_path, more, note):
    (tmp_path / "hall.yaml").write_text(f"{HALL}\n{more}\n")
    assert re.search(f"note .*{note}", followspot("check", tmp_path / "hall.yaml").stdout)


def test_zones_and_slots_count_x_fastest_and_grids_are_centred():
    ceiling = load_site(find_site("bench")).ceiling
    assert ceiling.slot_positions[1, 4] == pytest.approx([3.0, 1.025, 3])
    assert ceiling.slot_positions[4].mean(axis=0) == pytest.approx([1, 3, 3])


def test_without_a_pitch_slots_spread_evenly(tmp_path):
    ceiling = load(tmp_path, re.sub(r"  pitch.*\n", "", HALL)).ceiling
    assert ceiling.slot_positions[0, 0] == pytest.approx([100 / 36, 1, 5])


@pytest.mark.parametrize(
    "saved",
    [
        HALL.encode("utf-8-sig"),
        HALL.encode("utf-16"),
        HALL.encode("utf-16-be"),
        HALL.replace("\n", "\r\n"),
        HALL.replace("\n", "\r"),
        ("# Halle Süd\n" + HALL).encode("cp1252"),
        HALL.replace(": ", ":\t").replace("\n", "\t\n"),
        HALL.replace("  ", "\u00a0\u00a0"),
        "---\n" + HALL.replace("grbl", "GRBL").replace("height: 5", 'height: "5.0"') + "...\n",
        HALL.replace("[0.3, 0.3]", "[&p 0.3, *p]").replace(
            "stages:\n", "stages:\n  <<: {speed: 9}\n"
        ),
    ],
    ids=range(10),
)
def test_a_file_as_editors_save_it_reads_the_same(tmp_path, saved):
    assert load(tmp_path, saved).fingerprint == load(tmp_path, HALL).fingerprint


def test_a_changed_value_changes_the_fingerprint(tmp_path):
    assert (
        load(tmp_path, HALL.replace("0.3]", "0.31]")).fingerprint
        != load(tmp_path, HALL).fingerprint
    )


@pytest.mark.parametrize("name", ["no", "007", "1e3", "[bold]x"])
def test_names_stay_text(tmp_path, name):
    typed = f'"{name}"' if "[" in name else name
    text = HALL.replace("name: agv1", f"name: {typed}").replace(" agv1:", f" {typed}:")
    assert load(tmp_path, text).vehicles[0].name == name


BOMB = "a: &a [x,x,x,x,x,x,x,x,x]\n" + "".join(
    f"{b}: &{b} [{','.join(['*' + a] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)
STAGES = "port: emulated"
MIRROR = (
    "protocol: mems\n  mems: {bias_v: 80, max_difference_v: %d, filter_hz: 9, points: [[0, 0]]}"
)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[0.3, 0.3]",
            "[9, 1]",
            ":16: ceiling.pitch: 3 slots 9 m apart need 18 m, but a zone is 16.7",
        ),
        ("height:", "hieght:", ":13: ceiling.hieght: unknown key; did you mean 'height'?"),
        ("  height: 5\n", "", "ceiling.height: this key is required"),
        ("height: 5", "height:", "ceiling.height: has no value"),
        ("height: 5", "height: .nan", "expected a finite number"),
        ("height: 5", "height: 5,5", "decimal mark"),
        ("height: 5", "height: -5", "must be above 0"),
        ("height: 5", "height: 2", "radio.controller: z = 3 m is not below the ceiling"),
        ("height: 5", "height: 5\n  height: 6", ":14: ceiling.height: this key is given twice"),
        ("  height", "\theight", ":13: this line is indented with a tab"),
        ("height: 5", "height: !!python/name:os.getcwd 5", "tag"),
        ("[6, 5]", "[6.5, 5]", "ceiling.zones[0]: expected a whole number"),
        ("[6, 5]", "[100, 100]", "limit of 4,096"),
        ("[3, 2]", "[100, 100]", "limit of 1,024"),
        ("[100, 20]", "[100]", "expected a list of 2 values"),
        ("model: paper", "model: papre", "did you mean 'paper'?"),
        ("version: 1", "version: 2\nnovelty: 1", "needs a later FollowSpot"),
        ("/agv1/plan", "/1/plan", "not a ROS topic name"),
        ("/agv1/plan", "/agv1/amcl_pose", "already the pose_topic of agv1"),
        ("    agv1:", "    agv2:", "world.routes.agv2: no vehicle has this name"),
        (
            "vehicles:",
            "receivers: [{name: agv1, position: [0, 0, 0]}]\nvehicles:",
            "already the name",
        ),
        (STAGES, 'port: "a\\n$X"', "control character"),
        (STAGES, "overrides: [{zone: 30}]", "overrides[0].zone: the ceiling has zones 0 to 29"),
        (STAGES, "origin: [0, 0]\n  travel: [[0, 500], [0, 500]]", "from 0 to 600 on its X axis"),
        (STAGES, "overrides: [{zone: 2, protocol: tmcl, port: /x}]", "microsteps per metre"),
        ("protocol: grbl", "protocol: mems", "a mirror needs bias_v"),
        ("protocol: grbl", MIRROR % 161, "at most twice the bias"),
        ("protocol: grbl", MIRROR % 160, "1 points for 6 slots"),
        (HALL, "", "the file is empty"),
        (HALL, "- 1", "expected `key: value` lines"),
        (HALL, "a: &a [*a]", "no complete anchor"),
        (HALL, BOMB, "limit of 1 MiB"),
        (HALL, "[" * 40 + "]" * 40, "limit of 32 levels"),
        (HALL, "#" * 2**20 + "\n", "limit of 1 MiB"),
    ],
    ids=lambda text: text[:25],
)
def test_an_error_names_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(FollowSpotError, match="hall.yaml.*" + re.escape(message)):
        load(tmp_path, HALL.replace(old, new))


@given(st.integers(0, len(HALL)), st.integers(0, 6), st.text(':-[]{}&*!,.#\n 09e"', max_size=3))
def test_any_typo_loads_or_is_explained(tmp_path_factory, at, length, typed):
    folder = tmp_path_factory.getbasetemp()
    try:
        assert load(folder, HALL[:at] + typed + HALL[at + length :]).ceiling.zone_count > 0
    except FollowSpotError as error:
        assert "hall.yaml" in str(error)


def test_a_bad_site_is_exit_2_with_one_line_on_stderr(tmp_path):
    done = followspot("check", tmp_path / "missing.yaml", code=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


@given(st.sets(st.integers(0, 29), min_size=1))
def test_zone_lists_survive_a_round_trip(zones):
    assert set(parse_zones(format_zones(zones), 30)) == zones
