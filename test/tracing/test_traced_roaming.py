"""A traced world with two access points."""

import dataclasses

import numpy as np
import pytest
from small_sites import changed

from followspot_core.simulation.closed_loop import simulate
from followspot_core.site import Vehicle
from followspot_core.site.radio import AccessPoint
from followspot_core.site.world_route import WorldRoute

WEST = AccessPoint("west", (1, 3, 1.5))
EAST = AccessPoint("east", (11, 3, 1.5), frequency_hz=5.2e9, tx_power_dbm=36)


def test_a_vehicle_roams_between_access_points_that_are_each_traced(open_floor, calls):
    route = WorldRoute(((2, 3), (10, 3)), speed=4, acceleration=4, dwell=4, pose_error=0)
    site = dataclasses.replace(
        open_floor, receivers=(), vehicles=(Vehicle("agv", antenna=(0, 0, 1)),)
    )
    site = changed(site, "world", routes={"agv": route})

    def heard(*listed):
        hall = changed(site, "radio", controller=None, access_points=listed)
        return simulate(hall, policies=["none"], traced=True).traces["none"]

    both = heard(WEST, EAST)
    assert {WEST.position, EAST.position} <= {tuple(request.source) for request in calls}
    alone = np.hstack([heard(each).snr_db for each in (WEST, EAST)])
    assert both.handovers == 2
    assert both.snr_db == pytest.approx(np.take_along_axis(alone, both.links, axis=1), abs=0.01)
