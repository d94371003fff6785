"""Soundings and CSI as labs save them."""

import cmath
import gzip
import itertools
import json
import math
import pickle
import re
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from oracles import db

from followspot_core import FollowSpotError
from followspot_core.commands import calibrate, solve
from followspot_core.learning.change import Drift
from followspot_core.radio.measured.surveys import load_surveys
from followspot_core.radio.stored.csi import read_csi
from followspot_core.radio.stored.soundings import read_soundings
from followspot_core.site import find_site, load_site

DIRECT, TABLE = 4 + 0j, np.array([[1.5 - 0.5j, -1], [-1j, 1 + 0.25j]])  # best at slots 0 1
SLOTS = list(itertools.product((0, 1), repeat=2)) * 8
HEARD = [1e-3 * (DIRECT + TABLE[0, a] + TABLE[1, b]) for a, b in SLOTS]
DBM = (db(np.abs(HEARD)) + np.random.default_rng(0).normal(0, 0.02, len(SLOTS))).tolist()


def sheet(folder, columns, cells, name="soundings.csv"):
    rows = [f"{a},{b},{cell}" for (a, b), cell in zip(SLOTS, cells, strict=True)]
    (folder / name).write_text("\n".join([f"zone_0,zone_1,{columns}", *rows]), encoding="utf-8")
    return folder / name


def run(command, *arguments):
    done = CliRunner().invoke(
        command.command, [*map(str, arguments), "--json"], catch_exceptions=False
    )
    return json.loads(next(line for line in done.output.splitlines() if line.startswith("{")))


def calibrated(path, suffix=".npz"):
    """The warnings, and the slots that `solve` then picks."""
    output = path.with_name(f"csi{suffix}")
    warnings = run(calibrate, path, "-o", output)["receivers"][0]["warnings"]
    return " ".join(warnings), run(solve, output)["slots"]


@pytest.mark.parametrize(
    ("columns", "spell"),
    [
        ("power_dbm", "{:.2f}".format),
        ("power_dbm", "{:.2f} dBm".format),
        ("rssi", "{:.2f}".format),
        ("RSRP [dBm]", "{:.2f}dBm".format),
        ("Signal level (dBm),channel", "{:.2f},36".format),
        ("rssi,power_dbm", "0,{:.2f}".format),
        ("Power (mW)", lambda dbm: f"{10 ** (dbm / 10):.4e}"),
        ("power", lambda dbm: f"{10 ** (dbm / 10 + 3):.6f} µW"),
    ],
    ids=range(8),
)
def test_every_spelling_of_a_power_gives_the_same_slots(tmp_path, columns, spell):
    path = sheet(tmp_path, columns, map(spell, DBM))
    assert read_soundings(path).readings == pytest.approx(DBM, abs=0.01)
    assert calibrated(path) == ("", [0, 1])


@pytest.mark.parametrize(
    ("spoil", "cause", "slots"),
    [
        (abs, "dBm is no received power: if the minus sign was dropped", [1, 0]),
        (lambda dbm: dbm + 256, "unsigned byte", [0, 1]),
        (lambda dbm: 10 ** (dbm / 10), "milliwatts", None),
        (lambda dbm: dbm + 107, "another dB scale", [0, 1]),
        (lambda dbm: -50, "the reading never changed", None),
    ],
    ids=range(5),
)
def test_what_cannot_be_dbm_is_fitted_with_a_warning(tmp_path, spoil, cause, slots):
    warnings, chosen = calibrated(sheet(tmp_path, "power_dbm", map(spoil, DBM)))
    assert cause in warnings
    assert slots in (None, chosen)


def test_a_frozen_level_is_not_called_unsteady(tmp_path):
    assert "unsteady" not in calibrated(sheet(tmp_path, "power_dbm", [-50] * len(DBM)))[0]


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_a_zone_that_never_moved_stays_held_in_every_format(tmp_path, suffix):
    path = sheet(tmp_path, "zone_2,power_dbm", [f"1,{dbm}" for dbm in DBM])
    warnings, slots = calibrated(path, suffix)
    assert warnings.startswith("zone 2 never moved in the survey, so it is held at slot 1")
    assert slots == [0, 1, 1]
    for method in ("cmp", "rmp", "fixed", "maxmin"):
        assert run(solve, tmp_path / f"csi{suffix}", "--method", method)["slots"][2] == 1


def test_a_surveyed_spot_keeps_its_held_zone_and_predicts_nothing_elsewhere(tmp_path):
    calibrated(sheet(tmp_path, "zone_2,power_dbm", [f"1,{dbm}" for dbm in DBM]))
    text = find_site("bench").read_text().replace("[4, 2]", "[3, 1]").replace("[3, 2]", "[2, 1]")
    (tmp_path / "site.yaml").write_text(text + "    csi: csi.npz\n")
    site = load_site(tmp_path / "site.yaml")
    (spot,) = load_surveys(site)
    assert spot.allowed.tolist() == [[True, True], [True, True], [False, True]]
    drift = Drift(spot, site)
    for slot, warning in ((0, ""), (1, "readings are 10 dB below")):
        for _ in range(20):
            drift.observe(np.array([0, 0, slot]), DBM[0] - 10)
        assert drift.warning[:24] == warning


COMPLEX_SPELLINGS = [
    ("real,imag", lambda h: f"{h.real},{h.imag}"),
    ("Re(H),Im(H)", lambda h: f"{h.real},{h.imag}"),
    ("I,Q", lambda h: f"{h.real},{h.imag}"),
    ("magnitude,phase_rad", lambda h: f"{abs(h)},{cmath.phase(h)}"),
    ("Mag (dB),Phase (°)", lambda h: f"{db(abs(h))},{math.degrees(cmath.phase(h))}"),
    ("amplitude,phase", lambda h: f"{db(abs(h))} dB,{math.degrees(cmath.phase(h))}°"),
    ("value", lambda h: f"{h.real:.9g}{h.imag:+.9g}i"),
    ("h", lambda h: str(complex(h))),
    ("csi", lambda h: f"{h.real:.9E} + {h.imag:.9E}j"),
]


@pytest.mark.parametrize(("columns", "spell"), COMPLEX_SPELLINGS, ids=range(9))
def test_every_spelling_of_a_complex_value_reads_the_same(tmp_path, columns, spell):
    rows = [f"{zone},{slot},{spell(h)}" for (zone, slot), h in np.ndenumerate(TABLE)]
    lines = [f"zone,slot,{columns}", f"-1,0,{spell(DIRECT)}", *rows]
    (tmp_path / "csi.csv").write_text("\n".join(lines), encoding="utf-8")
    csi = read_csi(tmp_path / "csi.csv")
    assert csi.direct == pytest.approx([DIRECT])
    assert csi.reflected[0] == pytest.approx(TABLE)
    soundings = read_soundings(sheet(tmp_path, columns, map(spell, HEARD)))
    assert soundings.readings == pytest.approx(HEARD)


@pytest.mark.parametrize(
    ("columns", "cell", "message"),
    [
        ("magnitude,phase", "1,2", "name the column phase_deg or phase_rad"),
        ("magnitude,phase_deg", "-40,2", "name the column magnitude_db"),
        ("rssi,rsrp", "-40,-70", "both rssi and rsrp could be meant"),
        ("power_mw", "-40", "is it in dBm?"),
        ("power_dbm", "70 %", "expected a finite number"),
        ("power_dbm", "-4535", "hundredths"),
        ("value", "1+2", "such as 1+2i"),
    ],
)
def test_a_unit_is_asked_for_and_never_guessed(tmp_path, columns, cell, message):
    with pytest.raises(FollowSpotError, match=re.escape(message)):
        read_soundings(sheet(tmp_path, columns, [cell] * len(SLOTS)))


@pytest.mark.parametrize(("name", "kind"), [("a.h5", complex), ("a.h5", float), ("a.mat", complex)])
def test_hdf5_from_h5py_keeps_its_axes(tmp_path, name, kind):
    with h5py.File(tmp_path / name, "w") as file:
        file["direct"], file["reflected"] = kind(1), np.array([[0, 2], [1, 3], [5, 0]], kind)
        file["receivers"] = ["press"]
    result = run(solve, tmp_path / name)
    assert (result["slots"], result["receivers"]) == ([1, 1, 0], ["press"])


@pytest.mark.parametrize("read", [read_csi, read_soundings])
def test_other_formats_are_told_how_to_be_saved(tmp_path, read):
    (tmp_path / "a.mat").write_text(
        "# Created by Octave 9.1.0\n# name: direct\n# type: scalar\n1\n"
    )
    for name, member in (("a.xlsx", "[Content_Types].xml"), ("a.ods", "mimetype")):
        with zipfile.ZipFile(tmp_path / name, "w") as workbook:
            workbook.writestr(member, "")
    (tmp_path / "a.xls").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600))
    np.save(tmp_path / "a.npy", TABLE)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(TABLE))
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"zone,slot,re,im"))
    advice = {"mat": "-v7", "npy": "numpy.savez", "pkl": "never loaded", "gz": "unpack"}
    for suffix, words in (advice | dict.fromkeys(("xlsx", "ods", "xls"), "sheet as CSV")).items():
        with pytest.raises(FollowSpotError, match=words):
            read(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize(
    ("allowed", "message"),
    [([[1, 1]], "of shape"), ([[1, 2], [1, 1]], "only"), ([[1, 1], [0, 0]], "zone 1 has no")],
)
def test_a_bad_mask_is_named(tmp_path, allowed, message):
    np.savez(tmp_path / "csi.npz", direct=DIRECT, reflected=TABLE, allowed=allowed)
    with pytest.raises(FollowSpotError, match=message):
        read_csi(tmp_path / "csi.npz")


def test_running_out_of_memory_within_the_limits_is_a_message(tmp_path):
    with h5py.File(tmp_path / "large.h5", "w") as file:
        file["direct"] = np.ones(10)
        file.create_dataset("reflected", (10, 4096, 1024), complex)  # 670 MB once it is read
    program = (
        "import h5py, psutil, resource, followspot_core.commands.solve, followspot_ros.cli as cli;"
        "most = psutil.Process().memory_info().vms + 200_000_000;"
        "resource.setrlimit(resource.RLIMIT_AS, (most, most)); cli.main()"
    )
    command = [sys.executable, "-c", program, "solve", tmp_path / "large.h5"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: out of memory")


@pytest.mark.parametrize("columns", ["re,im", "power_dbm"])
def test_a_long_fit_shows_its_progress_to_the_end(tmp_path, monkeypatch, columns):
    cells = DBM if columns == "power_dbm" else [f"{h.real},{h.imag}" for h in HEARD]
    path = str(sheet(tmp_path, columns, cells))
    assert "fitting" not in CliRunner().invoke(calibrate.command, [path]).output
    monkeypatch.setattr(calibrate, "_QUICK", 0)
    output = CliRunner().invoke(calibrate.command, [path]).output
    assert re.search(r"fitting: (\d+)/\1,", output)
