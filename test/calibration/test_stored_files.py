import csv
import json
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from command_line import followspot
from oracles import db, gaussian
from ros_harness import brute_force
from scipy.io import savemat

from followspot_core import FollowSpotError
from followspot_core.learning.change import Drift
from followspot_core.radio.measured.surveys import load_surveys
from followspot_core.radio.stored.csi import CsiFile, read_csi, write_csi
from followspot_core.radio.stored.soundings import read_soundings
from followspot_core.radio.stored.soundings_log import SoundingsLog
from followspot_core.site import find_site, load_site

V1 = Path(__file__).parents[1] / "data" / "formats" / "v1"
CLEAN = "zone,slot,re,im\n-1,0,0.5,0\n0,0,1.5,-2e-3\n0,1,-1,0.25\n1,0,0,1\n1,1,3,4\n"
BENCH = load_site(find_site("bench"))
RNG = np.random.default_rng(0)


def saved(tmp_path, text, name="table.csv"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Messung Süd, 20 °C\n\n" + CLEAN.upper()).encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", ",,\n,,,\n").replace("-1,0,", "-1,,"),
        "# " + CLEAN.replace(",", " , ").replace("1 , 1 , 3", '"1", 1.0, +3') + "# end",
    ],
    ids=range(7),
)
def test_csv_as_people_save_it_reads_the_same(tmp_path, text):
    csi = read_csi(saved(tmp_path, text))
    assert csi.direct.tolist() == [0.5]
    assert csi.reflected.tolist() == [[[1.5 - 0.002j, -1 + 0.25j], [1j, 3 + 4j]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "0,1,9,9\n", ":7: zone 0, slot 1 is repeated from line 4"),
        (CLEAN.replace("1,0,0,1\n", ""), "the row for zone 1, slot 0 is missing"),
        (CLEAN.replace("-1,0,0.5,0\n", ""), "the direct path (zone -1) is missing"),
        (CLEAN.replace("\n0,", "\n2,"), ":5: the lowest zone is 1, so zones seem to count from 1"),
        (CLEAN.replace("1.5", "1,5"), ":3: this row has 5 cells"),
        (CLEAN.replace(",", ";").replace("3;4", "1,234;4"), ":6: re: 1,234 has ',' where line 2"),
        (CLEAN.replace("3,4", "nan,4"), ":6: re: expected a finite number"),
        (CLEAN + "999999999,0,1,1\n", ":7: 1,000,000,000 zones is past the limit of 4,096"),
        (CLEAN.replace("im", "im,re"), ":1: the column re stands twice"),
        ("a,b\n1,2\n", "no header was found"),
        (CLEAN + "#REF!,0,1,1\n", ":7: zone: expected a finite number"),
    ],
    ids=range(11),
)
def test_ambiguous_csv_names_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(FollowSpotError, match=re.escape(message)):
        read_csi(saved(tmp_path, text))


def save_v73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = np.atleast_2d(values).T.copy().view([("real", "f8"), ("imag", "f8")])


@pytest.mark.parametrize("receivers", [(), (3,)])
@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npz", lambda path, arrays: np.savez(path, **arrays)),
        ("a.mat", savemat),
        ("b.mat", save_v73),
    ],
)
def test_files_from_numpy_and_matlab_keep_their_axes(tmp_path, name, save, receivers):
    direct, reflected = gaussian(RNG, *receivers), gaussian(RNG, *receivers, 4, 2)
    save(tmp_path / name, {"direct": direct, "reflected": reflected})
    csi = read_csi(tmp_path / name)
    assert (csi.direct == direct).all()
    assert (csi.reflected == reflected.reshape(-1, 4, 2)).all()


def test_names_in_a_matlab_cell_array_are_refused_rather_than_lost(tmp_path):
    arrays = {"direct": gaussian(RNG, 2), "reflected": gaussian(RNG, 2, 4, 2)}
    savemat(tmp_path / "a.mat", arrays | {"receivers": np.array(["saw", "press"], object)})
    save_v73(tmp_path / "b.mat", arrays)
    with h5py.File(tmp_path / "b.mat", "a") as file:
        cells = file.create_dataset("receivers", (2, 1), h5py.ref_dtype)
        cells.attrs["MATLAB_class"] = np.bytes_("cell")
    for name in ("a.mat", "b.mat"):
        with pytest.raises(FollowSpotError, match=r"receivers is .* cell.*char\(names\)"):
            read_csi(tmp_path / name)


def test_huge_pickled_and_damaged_arrays_are_refused_unread(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "huge.npz", "w") as zipped,
        zipped.open("reflected.npy", "w") as f,
    ):
        shape = {"descr": "<c16", "fortran_order": False, "shape": (256, 4096, 1024)}
        np.lib.format.write_array_header_1_0(f, shape)
    with h5py.File(tmp_path / "huge.mat", "w") as file:
        file.create_dataset("reflected", (1024, 4096, 256), "f8")
    np.savez(tmp_path / "objects.npz", direct=np.array([{}]), reflected=np.ones((1, 1)))
    np.savez(tmp_path / "new.npz", format_version=2)
    saved(tmp_path, "junk", "junk.mat")
    causes = {"huge.npz": "50,000,000", "huge.mat": "50,000,000", "objects.npz": "pickle"}
    for name, cause in (causes | {"new.npz": "upgrade", "junk.mat": "not a readable"}).items():
        with pytest.raises(FollowSpotError, match=cause):
            read_csi(tmp_path / name)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_what_is_written_reads_back_and_names_stay_text(tmp_path, suffix):
    csi = CsiFile(gaussian(RNG, 2), gaussian(RNG, 2, 3, 2), ("=1+1", 'Süd, "2"'), "sqrt_mw", "here")
    write_csi(path := tmp_path / f"csi{suffix}", csi)
    back = read_csi(path)
    assert (back.receivers, back.unit, back.layout) == (csi.receivers, "sqrt_mw", "here")
    assert (back.reflected == csi.reflected).all()
    assert b",=" not in path.read_bytes() or suffix != ".csv"


def test_solve_prints_the_brute_force_optimum(tmp_path):
    direct, reflected = gaussian(RNG), gaussian(RNG, 6, 4)
    np.savez(tmp_path / "csi.npz", direct=direct, reflected=reflected)
    result = json.loads(followspot("solve", tmp_path / "csi.npz", "--json").stdout)
    assert result["slots"] == brute_force(direct, reflected)
    assert "proven optimal" in followspot("solve", tmp_path / "csi.npz").stdout


def test_a_lab_without_ros_fills_in_the_blank_and_the_site_remembers_it(tmp_path):
    sheet, reflected = tmp_path / "press.csv", gaussian(RNG, 8, 6) * 1e-3
    followspot("survey", "--site", "bench", "--blank", "-o", sheet)
    followspot("survey", "--site", "bench", "--blank", "-o", sheet, code=2)
    with pytest.raises(FollowSpotError, match="blank sheet"):
        SoundingsLog(sheet, BENCH.ceiling, ["press"])
    rows = list(csv.DictReader(sheet.read_text().splitlines()))
    for row in rows:
        heard = 0.004 + sum(reflected[m, int(row[f"zone_{m}"])] for m in range(8))
        row["power_dbm"] = f"{db(abs(heard)):.2f}".replace(".", ",")
    with sheet.open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([rows[0], *(row.values() for row in rows)])

    report = json.loads(followspot("calibrate", sheet, "--json").stdout)

    for soundings in (sheet, saved(tmp_path, sheet.read_bytes(), "other.csv")):
        assert "replace soundings" in followspot("calibrate", sheet, "-o", soundings, code=2).stderr
    assert report["receivers"][0]["held_out_error_db"] < 0.1
    text = find_site("bench").read_text() + "    csi: press.npz\n"
    site = load_site(saved(tmp_path, text, "site.yaml"))
    (spot,) = load_surveys(site)
    assert brute_force(spot.direct, spot.reflected) == brute_force(0.004, reflected)
    drift, heard = Drift(spot, site), db(abs(0.004 + reflected[:, 0].sum()))
    for shift, warning in ((0, ""), (-6, "readings are 6 dB below")):
        for _ in range(20):
            drift.observe(np.zeros(8, int), heard + shift)
        assert drift.warning[:23] == warning
    moved = saved(tmp_path, text.replace("[0.05, 0.05]", "[0.06, 0.05]"), "moved.yaml")
    assert "another ceiling" in followspot("check", moved, code=2).stderr
    assert "another ceiling" in followspot("calibrate", sheet, "--site", moved, code=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone_1,zone_2,power_dbm\n0,0,-50\n", "zones seem to count from 1"),
        ("zone_0,zone_2,power_dbm\n0,0,-50\n", "zone_1 is missing"),
        ("zone_0,power_dbm\n1,-50\n2,-51\n", "slots seem to count from 1"),
        ("zone_0,power_dbm\n0,-50\n1,-9999\n", ":3: power_dbm"),
        ("zone_0,power_dbm\n0,-50\n1,-51\n", "too few soundings"),
    ],
)
def test_calibrate_refuses_ambiguous_soundings(tmp_path, text, message):
    assert message in followspot("calibrate", saved(tmp_path, text), code=2).stderr


def test_a_survey_resumes_after_half_a_row_and_leaves_other_files_alone(tmp_path):
    path = tmp_path / "soundings.csv"
    for number in range(2):
        log = SoundingsLog(path, BENCH.ceiling, ["press", "lathe"])
        assert log.next_number == number
        log.append(number, [number] * 8, {"press": -50.0})
        log.close()
        path.write_bytes(path.read_bytes() + b"3,3,3")
    SoundingsLog(path, BENCH.ceiling, ["press", "lathe"]).close()
    assert np.isnan(read_soundings(path).readings).tolist() == [False, True, False, True]
    with pytest.raises(FollowSpotError, match="another --output"):
        SoundingsLog(saved(tmp_path, "my notes"), BENCH.ceiling, ["press"])
    assert (tmp_path / "table.csv").read_text() == "my notes"


def test_files_of_format_1_open_whole():
    site = load_site(V1 / "site.yaml")
    assert [stage.protocol for stage in site.zone_stages] == ["grbl", "tmcl", "mems"]
    assert (site.fleet.vda5050.broker_port, site.vehicles[0].transform.x) == (8883, 1)
    spots = load_surveys(site)
    assert [spot.name for spot in spots] == ["press", "from csv", "from mat"]
    for spot in spots:  # stored in sqrt(mW), from a 20 dBm transmitter
        assert spot.reflected == pytest.approx(np.arange(6).reshape(3, 2) * 0.1j)
    soundings = read_soundings(V1 / "soundings.csv")
    assert (soundings.slots.tolist(), soundings.readings.tolist()) == ([[0, 1, 0]], [-51.5])
