from dataclasses import replace
from pathlib import Path

import pytest
from rich.console import Console

from followspot_core.planning.display.scene import ReceiverView, Scene
from followspot_core.site import load_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from followspot_ros.bringup.tally import Tally
from followspot_ros.bringup.view import live_view, plain_line
from followspot_ros.peers.beacon import StageNews
from followspot_ros.peers.observer import CeilingState

MODELLED = ReceiverView("dock0", None, 10.0, 4.0, 14.0, "model")
LEARNED = ReceiverView("dock0", None, 20.0, 4.0, 14.0, "learned", "", 18.5, 7.25, "learning")


def snapshot(receiver):
    stages = {zone: StageNews(zone, "IDLE", None, zone % 6) for zone in range(23)}
    return CeilingState(Scene((receiver,), ()), {}, stages)


def test_mounts_are_listed_by_number_and_readings_apart_from_estimates():
    site = load_site(Path(__file__).parents[1] / "data" / "warehouse" / "aimed.yaml")
    site = replace(site, ceiling=replace(site.ceiling, mounts=site.ceiling.mounts[:23]))
    console = Console(width=80)
    with console.capture() as screen:
        console.print(live_view(site, snapshot(LEARNED), 1.0))
    lines = [" ".join(line.split()) for line in screen.get().splitlines()]
    assert "dock0 20.0 dB 4.0 dB +16.0 dB 14 dB learned 18.5 dB +7.2 dB" in lines
    assert "mounts 20-22 2 3 4" in lines
    assert "(learned, learning), reads 18.5 dB" in plain_line(site, snapshot(LEARNED), 1.0)


def test_the_summary_gives_each_source_its_share_and_averages_only_real_readings():
    tally = Tally()
    for receiver in (MODELLED, LEARNED, LEARNED, replace(LEARNED, measured_snr_db=21.5)):
        tally.add(snapshot(receiver))
    assert tally.lines()[0] == (
        "dock0: mean SNR 17.5 dB with panels, 4.0 dB without (planner's estimate); "
        "CSI: learned 75%, model 25%; measured mean SNR 19.5 dB; last measured gain +7.2 dB"
    )
