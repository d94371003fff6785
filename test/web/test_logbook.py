import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from followspot_ros.wear.logbook import Logbook, logbook_path
from followspot_ros.wear.totals import Wear

STORED = (Path(__file__).parents[1] / "data/formats/v1/wear.json").read_text()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wear.json"


def after(path, since_start, warn=pytest.fail):
    logbook = Logbook(path, warn)
    logbook.update(since_start)
    return logbook


def test_each_metre_counts_once_across_saves_and_restarts(path):
    first = after(path, {0: Wear(1.0, 2)})
    first.update({0: Wear(1.5, 3)})
    first.update({0: Wear(1.5, 3)})
    assert after(path, {0: Wear(0.25, 1), 1: Wear()}).totals == {0: Wear(1.75, 4), 1: Wear()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_stored_file_opens_and_keeps_the_zones_of_others(path, encoding):
    path.write_text(STORED.replace("\n", "\r\n"), encoding)
    assert after(path, {0: Wear(0.5, 1)}).totals == {0: Wear(1205.0, 3012)}
    assert json.loads(path.read_text())["zones"]["7"] == {"travel_m": 0.3, "moves": 1}


def test_drivers_that_share_a_file_lose_nothing(path):
    def drive(zone):
        logbook = Logbook(path, print)
        for moves in range(1, 11):
            logbook.update({zone: Wear(moves / 2, moves)})
        while logbook.trouble:
            logbook.update({zone: Wear(5.0, 10)})

    with ThreadPoolExecutor() as pool:
        list(pool.map(drive, range(4)))
    assert set(after(path, dict.fromkeys(range(4), Wear())).totals.values()) == {Wear(5.0, 10)}


def test_a_replaced_stage_is_zeroed_by_editing_the_file(path):
    logbook = after(path, {0: Wear(9.0, 9)})
    path.write_text('{"version": 1, "zones": {}}')
    logbook.update({0: Wear(10.0, 11)})
    assert logbook.totals == {0: Wear(1.0, 2)}


@pytest.mark.parametrize(
    "text",
    ["", STORED[:40], "[]", "\0" * 64, STORED.replace("0.3", "-1"), STORED.replace("0.3", "NaN")],
)
def test_a_damaged_file_is_set_aside_with_a_warning(path, text):
    path.write_text(text)
    warnings = []
    assert after(path, {0: Wear(1.0, 1)}, warnings.append).totals == {0: Wear(1.0, 1)}
    (aside,) = path.parent.glob("wear.json.damaged-*")
    assert aside.read_text() == text
    assert [aside.name in warning for warning in warnings] == [True]


def test_a_slip_in_editing_costs_a_running_driver_nothing(path):
    path.write_text(STORED)
    logbook = after(path, {0: Wear()}, print)
    path.write_text(STORED[:-5])
    logbook.update({0: Wear()})
    assert after(path, {7: Wear()}).totals == {7: Wear(0.3, 1)}


def test_a_later_releases_file_is_left_alone(path):
    path.write_text(later := STORED.replace('"version": 1', '"version": 2'))
    assert "later release" in after(path, {0: Wear(1.0, 1)}, print).trouble
    assert path.read_text() == later


def test_what_could_not_be_saved_is_saved_later(tmp_path):
    (folder := tmp_path / "state").write_text("in the way")
    warnings = []
    logbook = after(folder / "wear.json", {0: Wear(1.0, 1)}, warnings.append)
    logbook.update({0: Wear(2.0, 2)})
    assert logbook.totals == {0: Wear(2.0, 2)}
    assert ["not saved" in warning for warning in warnings] == [True]
    folder.unlink()
    logbook.update({0: Wear(2.0, 2)})
    assert not logbook.trouble
    assert after(folder / "wear.json", {0: Wear()}).totals == {0: Wear(2.0, 2)}


def test_ceilings_and_emulations_have_files_of_their_own(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    paths = {logbook_path(*key) for key in (("/",), ("/a",), ("/a/b",), ("/a", "f1"), ("/a", "f2"))}
    assert len(paths) == 5
    assert all(path.is_relative_to(tmp_path / "followspot") for path in paths)


def test_degrees_are_added_to_a_file_from_before_heads_whose_totals_stay(tmp_path):
    path = tmp_path / "wear.json"
    path.write_text('{"version": 1, "zones": {"0": {"travel_m": 1204.5, "moves": 3011}}}')
    after(path, {0: Wear(turned_deg=90.5)})
    assert after(path, {0: Wear(turned_deg=9.5)}).totals == {0: Wear(1204.5, 3011, 100.0)}
