import dataclasses
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from listening_hall import CARRIED, Hall
from ros_harness import wait_for
from small_sites import changed

from followspot_core.learning import places
from followspot_core.learning.chains import Chains
from followspot_core.learning.evidence import Visit
from followspot_core.learning.memory import Memory, memory_path
from followspot_core.learning.posterior import Posterior
from followspot_core.planning.planner import Planner
from followspot_core.radio.links import links_of
from followspot_core.site import load_site
from followspot_core.site.radio import AccessPoint

V1 = Path(__file__).parents[1] / "data" / "formats" / "v1"
STORED, STORED_SITE = (V1 / "learned.npz").read_bytes(), load_site(V1 / "learned.yaml")
FIRST = AccessPoint("first", STORED_SITE.radio.source)
SECOND = AccessPoint("second", (6, 3, 2), frequency_hz=5.2e9)
LASTING = "prior", "visits", "observations", "state", "step", "noise_scale"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "memory.npz").write_bytes(STORED)
    return tmp_path / "memory.npz"


def memory_at(path, site=STORED_SITE):
    return Memory(changed(site, "planning", memory=path))


def plain(value):
    """Records as lists, to single precision."""
    if dataclasses.is_dataclass(value):
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
        if isinstance(value, Chains):
            fields = {name: fields[name] for name in LASTING}
        if fields.get("shadows", ()) is None:
            fields["shadows"] = np.ones(len(value.slots) + 1)
        return plain(list(fields.values()))
    if isinstance(value, float | complex):
        return np.complex64(value).item()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.astype(np.complex64).tolist() if isinstance(value, np.ndarray) else value


def rewritten(path, **about):
    with np.load(path) as file:
        arrays = dict(file)
    text = json.dumps(json.loads(arrays["about"].tobytes()) | about)
    np.savez(path, **arrays | {"about": np.frombuffer(text.encode(), np.uint8)})


def is_set_aside(path, cause, site=STORED_SITE):
    before, memory = path.read_bytes(), memory_at(path, site)
    assert memory.load() == []
    memory.save([])
    assert cause in memory.warning
    (aside,) = (other for other in path.parent.iterdir() if f"as {other.name}," in memory.warning)
    return aside.read_bytes() == before and path.read_bytes() != before


def test_a_version_1_file_opens_and_steers_the_planner(path):
    memory = memory_at(path)
    (record,) = memory.load()
    assert (memory.warning, record.machine, record.point) == ("", "press", (5, 1, 1))
    assert len(record.chains.observations) == 27
    # These slots gave its strongest reading, 5 dB above those that geometry chooses.
    planner = Planner(STORED_SITE, records=[record])
    assert list(planner.step(0)) == [2, 0, 0]
    assert planner.scene(0).receivers[0].source == "learned"


def with_access_points(*listed):
    return changed(STORED_SITE, "radio", controller=None, access_points=listed)


@pytest.mark.parametrize("listed", [None, (FIRST,), (SECOND, FIRST)])
def test_a_version_1_file_is_found_at_its_default_path(monkeypatch, tmp_path, path, listed):
    (whole,) = memory_at(path).load()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "followspot").mkdir()
    old = path.rename(tmp_path / "followspot" / "learned-5231b5460548.npz")
    site = with_access_points(*listed) if listed else STORED_SITE
    expected = plain([dataclasses.replace(whole, link=listed.index(FIRST) if listed else 0)])
    memory = Memory(site)
    records = memory.load()
    assert (plain(records), memory.warning, old.read_bytes()) == (expected, "", STORED)
    memory.save(records)
    assert plain(Memory(site).load()) == expected


def test_a_version_2_file_opens_whatever_the_order_and_names_of_the_access_points(path):
    path.write_bytes((V1.parent / "v2" / "learned.npz").read_bytes())
    site = with_access_points(dataclasses.replace(SECOND, name="renamed"), FIRST)
    records = memory_at(path, site).load()
    assert [record.link for record in records] == [1, 0]
    wavelengths = [2 * np.pi / record.chains.prior.wavenumber for record in records]
    assert wavelengths == pytest.approx([0.1153, 0.0577], abs=1e-4)


def test_a_moved_access_point_loses_only_its_own_places_and_a_copy_is_kept(path):
    path.write_bytes(stored := (V1.parent / "v2" / "learned.npz").read_bytes())
    site = with_access_points(FIRST, dataclasses.replace(SECOND, position=(7, 3, 2)))
    memory = memory_at(path, site)
    assert [record.link for record in memory.load()] == [0]
    assert "1 place of an access point" in memory.warning
    assert Path(f"{path}.set-aside-1").read_bytes() == stored
    again = memory_at(path, site)
    assert (len(again.load()), again.warning) == (1, "")


def test_all_that_was_learnt_comes_back(tmp_path):
    hall = Hall(changed(CARRIED, "radio", bandwidth_hz=20e6))
    hall.park(6.5, 1.5).run(5).leave().park(3, 1).run(3).leave().park(6.52, 1.5).run(3)
    records, path = hall.planner.records, tmp_path / "new" / "folder" / "no suffix"
    assert [len(record.chains.visits) for record in records] == [1, 2]
    memory_at(path, hall.site).save(records)
    assert plain(memory_at(path, hall.site).load()) == plain(records)
    assert list(path.parent.iterdir()) == [path]


def test_by_default_each_ceiling_has_its_own_file_and_a_simulation_another(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    others = (
        changed(CARRIED, "ceiling", height=4.0),
        changed(CARRIED, "stages", port="/dev/s{zone}"),
    )
    assert len({memory_path(site) for site in (CARRIED, *others)}) == 3
    assert memory_path(changed(CARRIED, vehicles=())) == memory_path(CARRIED)
    memory = Memory(CARRIED)
    assert (memory.load(), memory.warning, memory.path.parent) == ([], "", tmp_path / "followspot")


@pytest.mark.parametrize("size", [0, 3, 200, len(STORED) // 2, len(STORED) - 1])
def test_a_truncated_file_is_set_aside(path, size):
    path.write_bytes(STORED[:size])
    assert is_set_aside(path, "damaged")


def test_a_flipped_bit_is_noticed_or_harmless_and_no_earlier_casualty_is_overwritten(path):
    whole, rng, casualties = plain(memory_at(path).load()), np.random.default_rng(0), []
    in_a_shape = STORED.index(b"'shape': (", STORED.index(b"0.state")) + 15
    for at in [in_a_shape, *rng.integers(len(STORED), size=120)]:
        damaged = bytearray(STORED)
        damaged[at] ^= 2 if at == in_a_shape else 1 << int(rng.integers(8))
        path.write_bytes(damaged)
        memory = memory_at(path)
        assert plain(memory.load()) == ([] if memory.warning else whole)
        casualties += [bytes(damaged)] * bool(memory.warning)
    assert len(casualties) > 80
    assert sorted(p.read_bytes() for p in path.parent.glob("*set-aside*")) == sorted(casualties)


@pytest.mark.parametrize(
    ("section", "keys"),
    [
        ("ceiling", {"height": 3.5}),
        ("ceiling", {"pitch": (0.06, 0.05)}),
        ("radio", {"frequency_hz": 5e9}),
        ("radio", {"controller": (1, 1, 2)}),
    ],
)
def test_a_file_from_another_ceiling_is_set_aside(path, section, keys):
    assert is_set_aside(path, "another ceiling", changed(STORED_SITE, section, **keys))


def test_a_file_from_a_newer_release_is_set_aside(path):
    rewritten(path, version=3)
    assert is_set_aside(path, "version 3")


def test_another_kind_of_file_is_set_aside(path):
    path.write_bytes((V1 / "csi.npz").read_bytes())
    assert is_set_aside(path, "no memory file")


def test_a_foreign_file_that_appears_later_is_not_overwritten_either(path):
    memory = memory_at(path)
    records = memory.load()
    rewritten(path, ceiling="the hall next door")
    foreign = path.read_bytes()
    memory.save(records)
    assert "cannot be saved" in memory.warning
    assert "next door" in memory.warning
    assert path.read_bytes() == foreign


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_what_is_no_file_is_left_alone(tmp_path, make):
    make(tmp_path / "memory")
    memory = memory_at(tmp_path / "memory")
    memory.save(memory.load())
    assert "nothing that is learnt will be saved" in memory.warning
    assert [(p.name, p.is_file()) for p in tmp_path.iterdir()] == [("memory", False)]


def test_a_folder_that_cannot_be_written_is_a_warning_until_it_can(path):
    records, folder = memory_at(path).load(), path.parent / "folder"
    folder.touch()  # permissions would not stop root
    memory = memory_at(folder / "memory.npz")
    assert memory.load() == []
    memory.save(records)
    assert memory.unsaved
    assert "cannot be saved" in memory.warning
    folder.unlink()
    memory.save(records)
    assert (memory.unsaved, memory.warning) == (False, "")
    assert plain(memory_at(memory.path).load()) == plain(records)


def test_a_kill_in_the_middle_of_a_save_leaves_a_whole_file_and_no_lasting_litter(path):
    script = (
        "import sys, dataclasses as d, pathlib; from followspot_core.site import load_site\n"
        "from followspot_core.learning.memory import Memory\n"
        "site = load_site(sys.argv[1]); path = pathlib.Path(sys.argv[2])\n"
        "memory = Memory(d.replace(site, planning=d.replace(site.planning, memory=path)))\n"
        "records = memory.load()\n"
        "while True: memory.save(records * 100)"
    )

    def caught_writing():
        child.send_signal(signal.SIGSTOP)
        os.waitpid(child.pid, os.WUNTRACED)
        partial = [p for p in path.parent.glob(".followspot-*") if p.stat().st_size]
        child.send_signal(signal.SIGKILL if partial else signal.SIGCONT)
        return partial

    with subprocess.Popen([sys.executable, "-c", script, V1 / "learned.yaml", path]) as child:
        try:
            (scratch,) = wait_for(caught_writing, "a save under way")
        finally:
            child.kill()
    memory = memory_at(path)
    assert len(memory.load()) in (1, 100)
    assert memory.warning == ""
    assert scratch.exists()  # so fresh a one may be another planner's
    os.utime(scratch, (0, 0))
    memory_at(path).load()
    assert list(path.parent.iterdir()) == [path]


def test_the_places_are_bounded_and_the_least_recently_used_goes_first(path, monkeypatch):
    (record,) = memory_at(path).load()
    monkeypatch.setattr(places, "MOST_BYTES", 2 << 20)
    old = [dataclasses.replace(record, point=(x, 0, 0)) for x in range(300)]
    known = places.Places(STORED_SITE, links_of(STORED_SITE), 0, old)
    first, second, *rest = (r.point for r in known.records)
    assert rest[-1] == (299, 0, 0)
    known.use(known.near(first, 0, "press", ""))
    known.add((0, 9, 0), 0, "", "", record.chains.prior, Visit(), ())
    assert [r.point for r in known.records] == [*rest, first]
    assert known.near(second, 0, "press", "") is None
    memory_at(path).save(known.records)
    assert path.stat().st_size < 2 << 20


def test_a_place_keeps_a_bounded_number_of_visits(path):
    (record,), rng = memory_at(path).load(), np.random.default_rng(0)
    posterior, sizes = Posterior(record.chains, rng), []
    for _ in range(30):
        posterior.revisit(Visit(spread=0.01))
        posterior.observe(np.array([2, 0, 0]), -90)
        sizes.append((len(posterior.chains.state), len(posterior.chains.observations)))
    assert sizes[-1] == sizes[-10]
