import base64
import dataclasses

import numpy as np
import pytest
import turning_hall
from browsers import picture
from turning_hall import aim_onto

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.report import write_report
from followspot_core.simulation.report.beams import beams_json


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Three moments, at the last of which the first head has turned to the press."""
    site = turning_hall.load(tmp_path_factory.mktemp("hall"), ("learn: true", "learn: false"))
    run = simulate(site, duration=0.3, policies=["follow"])
    away = aim_onto((18, 2, 1), centre=(16, 8, 5))
    aims = np.array([[aim_onto(point), away] for point in ((3, 8, 1), (3, 8, 1), (6, 2, 1))])
    trace = dataclasses.replace(run.traces["follow"], aims=aims)
    return dataclasses.replace(run, traces={"follow": trace}, true_leans=np.zeros((2, 2)))


def test_a_head_that_is_built_askew_is_shown_to_miss(run):
    def lit(run):
        table = beams_json(run, run.traces["follow"], np.arange(3))["table"]
        return np.frombuffer(base64.b64decode(table), "<i2").reshape(3, 2, 4)[:, 0, 3].tolist()

    assert lit(run) == [-1, -1, 0]
    assert lit(dataclasses.replace(run, true_leans=np.full((2, 2), 0.1))) == [-1, -1, -1]


def test_beams_follow_the_slider(browser, run, tmp_path):
    write_report(tmp_path / "run.html", run)
    browser.get((tmp_path / "run.html").as_uri())
    browser.execute_script("run.maps.frames = 1; draw()")  # so that only the heads can differ
    before = picture(browser, "floor")
    browser.find_element("id", "time").send_keys("\ue010")  # End
    assert picture(browser, "floor") != before
    heads = dict(browser.execute_script("return [...headsAt(2)]"))
    assert (heads[0]["spot"], heads[0]["colour"]) == (pytest.approx([6, 2], abs=0.01), "beam0")
    assert (heads[2]["spot"], heads[2]["colour"]) == (pytest.approx([18, 2], abs=0.01), None)
    assert browser.get_log("browser") == []
