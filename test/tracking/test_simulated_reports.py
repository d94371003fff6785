"""The simulator's ways of reporting, and what the tracker makes of each."""

import numpy as np
import pytest

from followspot_core.simulation.hall.itinerary import Itinerary
from followspot_core.site.world_route import WorldRoute
from followspot_core.tracking.track import Track

STOPS = ((0, 0), (6, 0), (6, 5))


def itinerary(**keys):
    return Itinerary(WorldRoute(STOPS, dwell=6, **keys), np.random.default_rng(3))


def misses(route, laps):
    return np.array([pose[:2] - stop for lap in laps for stop, pose in route.visits(lap)])


def test_by_default_a_pose_comes_each_tenth_of_a_second():
    route, times = itinerary(), np.arange(300) * 0.1
    poses = [route.reports(time - 0.1, time) for time in times]
    assert np.array([(p.x, p.y, p.yaw) for ((_, p),) in poses]) == pytest.approx(
        route.reported_poses(times)
    )


def test_reports_do_not_depend_on_how_they_are_asked_for():
    stepped = itinerary(reporting="odometry")
    reports = [report for time in range(100) for report in stepped.reports(time, time + 1)]
    assert reports == itinerary(reporting="odometry").reports(0, 100)
    assert stepped.reports(0, 1) == reports[:10]


def test_amcl_speaks_each_quarter_metre_and_not_at_rest():
    reports = itinerary(reporting="amcl", speed=0.3, pose_error=0).reports(-1, 31)
    times, xs = np.array([(time, pose.x) for time, pose in reports]).T
    assert not np.any((times > 0) & (times < 6) | (times > 27))
    steps = np.diff(xs[xs > 1])  # the threshold is on each axis of the odometry
    assert 0.24 < steps.min() <= steps.max() < 0.25 * 2**0.5 + 0.03


def test_a_state_comes_when_driving_changes_and_else_once_a_period():
    reports = itinerary(reporting="vda5050", state_period=5, link_delay=2).reports(0, 16)
    assert [time for time, _ in reports] == pytest.approx([2, 7, 8.2, 13.2, 15.2], abs=0.11)
    assert [pose.driving for _, pose in reports] == [False, False, True, True, False]
    assert (reports[3][1].velocity, reports[3][1].age) == (pytest.approx((1, 0)), 2)


def test_docking_error_is_new_at_each_visit_and_localisation_sees_it():
    route = itinerary(docking_error=0.03, pose_error=0, pose_delay=0)
    errors = misses(route, range(200))
    assert errors.std(axis=0) == pytest.approx((0.03, 0.03), rel=0.15)
    assert abs(np.corrcoef(errors[:-3, 0], errors[3:, 0])[0, 1]) < 0.5
    times = np.arange(0, 100, 0.01)
    assert route.reported_poses(times) == pytest.approx(route.true_poses(times))
    assert np.abs(np.diff(route.true_poses(times)[:, :2], axis=0)).max() < 0.011
    assert route.plan(8).points[-1] == (6, 0)


def test_a_parked_vehicle_does_not_dock_again():
    parked = Itinerary(WorldRoute(((1, 1),), docking_error=0.1), np.random.default_rng(0))
    assert np.ptp(parked.true_poses(np.arange(100.0)), axis=0).max() == 0


def test_within_its_goal_tolerance_a_vehicle_stops_short():
    short = -misses(itinerary(goal_tolerance=0.25, pose_error=0), range(20))[1::3]
    assert np.all((short[:, 0] >= 0.2) & (short[:, 0] <= 0.25))
    assert short[:, 1] == pytest.approx(0)


@pytest.mark.parametrize(
    ("reporting", "most"), [("amcl", 0.25), ("odometry", 0.02), ("tf", 0.02), ("vda5050", 0.001)]
)
def test_the_believed_stop_is_no_worse_than_the_last_pose(reporting, most):
    route = itinerary(reporting=reporting, goal_tolerance=0.25, docking_error=0.03, pose_error=0)
    times, track, errors = np.arange(900) * 0.1, Track(0.02), []
    for now, true, stopped in zip(
        times, route.true_poses(times), route.stopped(times), strict=True
    ):
        for report in route.reporter.between(now - 0.1, now):
            track.observe_pose(report.pose, now)
            if report.fix:
                last = report.fix
        if plan := route.plan(now):
            track.observe_route(plan, now)
        belief = track.predict(now)
        if stopped:
            errors.append([np.hypot(p.x - true[0], p.y - true[1]) for p in (belief, last)])
    believed, last_pose = np.median(errors, axis=0)
    assert believed <= min(most, last_pose + 1e-9)
