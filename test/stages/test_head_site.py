"""What the site says of a head's axes, which trajectories pass, and how aims are reported."""

import numpy as np
import pytest
from heads import HEAD, board, keys
from workshop import MIRROR, make_site, written

from followspot_core.errors import InputError, SiteError
from followspot_core.site.head_axes import JointKeys
from followspot_core.stages.advice import stage_warnings
from followspot_core.stages.report import AimSample, StageReport, StageState, aims_at_one_time
from followspot_core.stages.trajectory import Trajectory, head_paths

CEILING = make_site([{}, {}], HEAD).ceiling


def test_an_override_changes_one_key_of_a_joint_and_keeps_the_rest():
    site = make_site([{"port": "a"}, {"port": "b", "pan": JointKeys(zero=5)}], **keys("FluidNC"))
    pans = [stage.joints[0] for stage in site.zone_stages]
    assert [(pan.axis, pan.coordinate(np.pi)) for pan in pans] == [("A", -80), ("A", 185)]


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ({"protocol": "tmcl"}, "cannot turn a head"),
        ({"protocol": "mems", "mems": MIRROR}, "cannot turn a head"),
        ({"pan": JointKeys(axis="Y")}, "taken by the slide"),
        ({"tilt": JointKeys(axis="A")}, "taken by pan"),
        ({"tilt": JointKeys(travel=(0, 60))}, "tilt runs from 0 to 80.2"),
    ],
)
def test_a_site_whose_stage_cannot_serve_its_head_is_invalid(override, cause):
    with pytest.raises(SiteError, match=cause):
        make_site([override], HEAD)


def test_a_real_head_with_keys_missing_is_never_spoken_to(shop):
    cable = shop.plug(board("FluidNC"))
    shop.drive(cable, head=HEAD, pan=JointKeys(axis="Z", zero=0), tilt=keys("FluidNC")["tilt"])
    assert "`pan.direction`, `pan.scale` under" in shop.until("FAULT").cure
    assert not written(cable)


def test_check_and_the_driver_warn_of_the_keys_that_a_real_head_lacks():
    (warning,) = stage_warnings(make_site([{}, {"port": "a"}], HEAD))
    assert warning.startswith("zone 1: the head will not move; add `pan.axis`, `pan.zero`, ")


@pytest.mark.parametrize(
    ("zone", "times", "pans", "delay", "cause"),
    [
        (1, [0, 1], [3.9, 4.1], 0, "zone_1_pan is 4.1 at point 1"),
        (1, [0, 1], [1, np.nan], 0, "is nan"),
        (1, [0, 0.1, 0.2], [1, 1.08, 1.17], 0, "0.9 rad/s before 0.2 s"),
        (1, [0, 1], [3.9, -0.4], 0, "4.3 rad/s"),  # a whole turn less would be within its speed
        (1, [0.5], [2], 0, "2 rad/s"),  # from where it is
        (1, [0, 0], [1, 1], 0, "must rise"),
        (1, [0, 1], [1, 1], -3, "ended 2.0 s ago"),
        (1, [0, 1], [1, 1], 60, "clocks"),
        (2, [0], [1], 0, "no head in zone 2"),
    ],
)
def test_one_bad_point_refuses_the_whole_trajectory(zone, times, pans, delay, cause):
    aims = np.array([[(1.0, 0.5), (pan, 0.5)] for pan in pans])
    with pytest.raises(InputError, match=cause):
        head_paths(CEILING, Trajectory((0, zone), np.array(times), aims), delay, 9, {1: (1, 0.5)})


def test_a_late_first_point_is_reached_from_where_the_head_is():
    trajectory = Trajectory((0,), np.array([2.0]), np.array([[(2.0, 0.5)]]))
    path = head_paths(CEILING, trajectory, 0.5, 9, {0: (1, 0.1)})[0]
    assert [path.at(time) for time in (9, 10.5, 99)] == [
        (1, 0.1),
        (1.5, pytest.approx(0.3)),
        (2, 0.5),
    ]


def test_heads_that_were_measured_apart_are_reported_at_one_time():
    def report(zone, state, *times):
        seen = tuple(AimSample(time, (time, 0.0)) for time in times)
        blank = (None, None, None, "", "", 0, 0)
        return StageReport(zone, "grbl", "", False, StageState[state], *blank, sightings=seen)

    reports = [
        report(0, "MOVING", 9.86, 9.93),
        report(1, "MOVING", 9.91, 9.98),
        report(2, "IDLE", 3.0),
        report(3, "MOVING", 9.0),
        report(4, "HOMING", 9.99),
    ]
    time, aims = aims_at_one_time(reports, 10.0)
    assert (time, aims) == (9.93, {0: (9.93, 0), 1: (pytest.approx(9.93), 0), 2: (3, 0)})
