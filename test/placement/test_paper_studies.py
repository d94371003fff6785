import numpy as np
import pytest
from command_line import followspot
from oracles import db, gaussian

from followspot_core.radio.phase_shifters import steer
from followspot_core.simulation.paper.channel import WAVELENGTH, rician, with_error
from followspot_core.simulation.paper.studies import run_studies


def test_a_link_has_the_papers_loss_phase_and_rician_factor():
    links = rician(np.full(200_000, 10.0), np.random.default_rng(0))
    assert 10 * np.log10(np.mean(np.abs(links) ** 2)) == pytest.approx(-52, abs=0.02)
    assert abs(links.mean()) ** 2 / links.var() == pytest.approx(15, rel=0.02)
    assert abs(np.angle(links.mean() * np.exp(2j * np.pi * 10 / WAVELENGTH))) < 0.01


def test_csi_error_has_the_papers_variance():
    noise = with_error(np.zeros(100_000, complex), np.random.default_rng(0))
    assert noise.var() * 1e10 == pytest.approx(1, rel=0.02)


def test_four_level_phase_shifters_lose_the_textbook_0_9_db():
    atoms = gaussian(np.random.default_rng(0), 50_000)
    steered = steer(1j, atoms)
    assert db(abs(steered) / np.abs(atoms).sum()) == pytest.approx(db(np.sinc(1 / 4)), abs=0.02)
    assert np.angle(steered) == pytest.approx(np.pi / 2, abs=0.02)


def test_reproduce_writes_all_nine_with_the_same_numbers_on_any_number_of_workers(tmp_path):
    followspot("reproduce", "--quick", "--draws", 2, "--workers", 2, "--seed", 3, "-o", tmp_path)
    alone = run_studies(draws=2, seed=3, workers=1, on_draw=lambda: None)

    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) == 10
    table = np.genfromtxt(tmp_path / "boost_vs_receivers.csv", delimiter=",", names=True)
    assert table["maxmin_db"] == pytest.approx(alone[3][..., 1].mean(axis=0), abs=1e-4)
    assert (table["maxmin_db"] > table["vote_db"]).all()
