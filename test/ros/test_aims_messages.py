import numpy as np
import pytest
from builtin_interfaces.msg import Time
from workshop import make_site

from followspot_core.errors import InputError
from followspot_core.stages.trajectory import Trajectory
from followspot_ros.messages import stages

AIMS = np.arange(12.0).reshape(3, 2, 2)


def message(start=100.25):
    return stages.aims_message(Trajectory((7, 2), np.array([0, 0.1, 1.2]), AIMS), start)


def test_a_trajectory_comes_back_whatever_the_order_of_its_joints():
    sent = message()
    assert sent.joint_names == ["zone_7_pan", "zone_7_tilt", "zone_2_pan", "zone_2_tilt"]
    for listed in (sent.joint_names, *(point.positions for point in sent.points)):
        listed.reverse()
    trajectory, delay = stages.trajectory_from_message(sent, 100.0)
    assert (trajectory.zones, delay) == ((2, 7), 0.25)
    assert trajectory.times == pytest.approx([0, 0.1, 1.2])
    assert (trajectory.aims == AIMS[:, ::-1]).all()
    assert stages.trajectory_from_message(message(0), 100.0)[1] == 0


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: m.joint_names.append("zone_3_x"), "not a head's joint"),
        (lambda m: m.joint_names.append("zone_7_pan"), "twice"),
        (lambda m: m.joint_names.pop(), "only one of"),
        (lambda m: m.points.clear(), "0 points"),
        (lambda m: m.points[1].positions.pop(), "3 positions for 4"),
        (lambda m: m.points[-1].velocities.extend([0, 0, 0.1, 0]), "not end at rest"),
    ],
)
def test_a_malformed_trajectory_names_its_flaw(spoil, cause):
    spoil(sent := message())
    with pytest.raises(InputError, match=cause):
        stages.trajectory_from_message(sent, 100.0)


def test_joint_states_carry_slides_and_heads_together():
    site, offsets, aims = make_site([{}, {}]), {0: (0.1, 0.0), 1: (0.0, 0.05)}, {1: (4.0, 0.5)}
    sent = stages.joint_state_message(offsets, Time(), aims)
    assert stages.offsets_from_message(site, sent) == offsets
    assert stages.aims_from_message(site, sent) == aims
