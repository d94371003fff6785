"""What `followspot check` says of heads."""

import json

import pytest
import turning_hall
from click.testing import CliRunner

from followspot_core.commands.check import command
from followspot_core.commands.check_mounts import mount_notes

RANGE = "pan: [1.2, 5.1], tilt: [0, 1.45]"
FIRST = "{position: [10, 7, 5], normal: [-0.6, 0, -0.8]}"


def test_it_gives_their_zones_range_and_speed_and_the_lanes(tmp_path):
    turning_hall.load(tmp_path)
    path = str(tmp_path / "site.yaml")
    text = CliRunner().invoke(command, [path]).stdout
    assert "zones 0,2: pan 69 to 292, tilt 0 to 83 degrees, at up to 46 degrees a second" in text
    assert "aisle, 8.0 m long" in text
    said = json.loads(CliRunner().invoke(command, [path, "--json"]).stdout)
    assert said["heads"] == [
        {"zones": [0, 2], "pan": [1.2, 5.1], "tilt": [0, 1.45], "speed": 0.8, "acceleration": 2}
    ]
    assert (said["lanes"], said["notes"]) == (["aisle"], [])


@pytest.mark.parametrize(
    ("head", "note"),
    [
        ("{pan: [0, 6.2], tilt: [0, 1.5]}", ""),  # it only rests with its back to it
        ("{pan: [-0.5, 0.5], tilt: [0.8, 1.5]}", "its back to the access point however its head"),
        ("{pan: [-0.5, 0.5], tilt: [0, 1.5]}", "cannot turn its beam to any lane"),
        ("false", "its back to the access point; `normal`"),
    ],
)
def test_a_head_is_judged_by_its_range_and_not_by_its_rest(tmp_path, head, note):
    mount = f"{{position: [10, 7, 5], normal: [1, 0, -0.5], head: {head}}}"
    notes = list(mount_notes(turning_hall.load(tmp_path, (FIRST, mount))))
    assert [note in each and each.startswith("mounts 0:") for each in notes] == [True] * bool(note)


def test_a_head_that_rests_edge_on_still_hides_the_panel_behind_it_at_work(tmp_path):
    def notes(head):
        pair = (
            f"{{position: [10, 5, 5], normal: [0, 0, -1], head: {head}}}\n"
            "    - {position: [11.5, 5, 5], normal: [-0.9, 0, -0.4], head: false}"
        )
        changes = (FIRST, pair), ("controller: [0, 5, 3]", "controller: [0, 5, 4.9]")
        return list(mount_notes(turning_hall.load(tmp_path, *changes)))

    assert notes("false") == []
    assert notes(f"{{{RANGE}}}") == ["mounts 1: other panels hide most of it from the access point"]
