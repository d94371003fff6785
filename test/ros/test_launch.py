import signal
import sys
from pathlib import Path

import pytest
from ros_harness import parked_at, wait_for

# Not `launch`: this repository's own folder of that name imports as an empty package.
pytest.importorskip("launch_ros", reason="launch_ros comes with a ROS 2 install, and has no wheel")
from ament_index_python.packages import get_packages_with_prefixes

LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription

arguments = [word.split(":=") for word in sys.argv[2:]]
service = LaunchService(noninteractive=True)
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([included]))
sys.exit(service.run())
"""


def test_the_launch_file_starts_the_graph_with_its_arguments(start, client):
    if "followspot" not in get_packages_with_prefixes():
        pytest.skip("build the package with colcon and source its install tree")
    joints, targets = client.joints("/b/joint_states"), client.targets("/b/targets")
    file = Path(__file__).parents[2] / "launch" / "bringup.launch.py"
    arguments = ("site:=bench", "namespace:=b", "zones:=3", "rviz:=false")
    run = start(sys.executable, "-c", LAUNCH, file, *arguments)
    wait_for(lambda: targets and parked_at(joints, targets[-1], zones=[3]), "zone 3 at its target")
    assert set(joints) == {"zone_3_x", "zone_3_y"}
    assert run.stop(signal.SIGINT) == 0
    assert run.stdout.count("finished cleanly") == 4
