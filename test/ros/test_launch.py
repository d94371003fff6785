import signal
import sys
from pathlib import Path

import psutil
import pytest
from ros_harness import has_ended, parked_at, wait_for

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


FILE = Path(__file__).parents[2] / "launch" / "bringup.launch.py"
# As a Gazebo and Nav2 simulation declares them.
PARENT = f"""
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("world", default_value="depot.sdf"),
        DeclareLaunchArgument("namespace", default_value=""),
        DeclareLaunchArgument("params_file", default_value="nav2_params.yaml"),
        IncludeLaunchDescription({str(FILE)!r}, launch_arguments=[("only", "planner,world")]),
        DeclareLaunchArgument("log_level", default_value="the parent's own"),
        LogInfo(msg=["afterwards: ", LaunchConfiguration("log_level")]),
    ])
"""


@pytest.fixture
def launch(start):
    if "followspot" not in get_packages_with_prefixes():
        pytest.skip("build the package with colcon and source its install tree")
    runs = []

    def launch(file, *arguments):
        runs.append(start(sys.executable, "-u", "-c", LAUNCH, file, "rviz:=false", *arguments))
        return runs[-1]

    yield launch
    for run in runs:
        run.stop(signal.SIGINT)


def test_the_launch_file_starts_the_graph_with_its_arguments(launch, client):
    joints, targets = client.joints("/b/joint_states"), client.targets("/b/targets")
    run = launch(FILE, "site:=bench", "namespace:=b", "zones:=3")
    wait_for(lambda: targets and parked_at(joints, targets[-1], zones=[3]), "zone 3 at its target")
    assert set(joints) == {"zone_3_x", "zone_3_y"}
    assert run.stop(signal.SIGINT) == 0
    assert run.stdout.count("finished cleanly") == 4


@pytest.mark.parametrize("arguments", [(), ("namespace:=robot1",)])
def test_a_parents_world_and_namespace_leave_it_unaffected(launch, client, tmp_path, arguments):
    (parent := tmp_path / "parent.launch.py").write_text(PARENT)
    run = launch(parent, *arguments)
    wait_for(lambda: client.status("followspot/planner: vehicle agv1", 0), "the simulated vehicle")
    assert "afterwards: the parent's own" in run.stdout
    assert ("namespace 'robot1' is not inherited" in run.stdout) == bool(arguments)
    assert set(client.node.get_node_names_and_namespaces()) >= {("planner", "/followspot")}


@pytest.mark.parametrize(("arguments", "zones"), [((), 8), (("site:=hall",), 30)])
def test_site_in_params_file_holds_unless_one_is_named(launch, client, tmp_path, arguments, zones):
    (file := tmp_path / "params.yaml").write_text(
        "/followspot/planner: {ros__parameters: {max_message_age: 0, max_age: 1}}\n"
        "/**: {ros__parameters: {site: bench}}\n"
    )
    targets = client.targets()
    run = launch(FILE, f"params_file:={file}", "only:=planner,world", *arguments)
    assert len(wait_for(lambda: targets, "the planner's targets")[-1]) == zones
    run.wait_for_output("parameter 'max_age' is ignored")


def test_a_bad_setting_ends_the_launch_with_its_message(launch, tmp_path):
    (file := tmp_path / "params.yaml").write_text("/**: {ros__parameters: {max_message_age: x}}")
    run = launch(FILE, f"params_file:={file}", "only:=planner,markers")
    assert run.wait() == 1
    assert "planner cannot start: parameter max_message_age: expected a number" in run.stdout
    assert run.stdout.count("process started") == 2


def test_a_node_that_is_killed_is_started_again(launch, client):
    targets, run = client.targets(), launch(FILE, "site:=bench", "only:=planner")
    wait_for(lambda: targets, "the planner's targets")
    (planner,) = psutil.Process(run.popen.pid).children()
    planner.kill()
    wait_for(lambda: run.stdout.count("process started") == 2, "a second start")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_the_nodes_end_with_their_launcher(launch, client, ending):
    joints, run = client.joints(), launch(FILE, "site:=bench", "only:=driver,planner")
    wait_for(lambda: joints, "the driver")
    nodes = psutil.Process(run.popen.pid).children()
    assert len(nodes) == 2
    run.stop(ending)
    wait_for(lambda: all(map(has_ended, nodes)), "both nodes to end")
