"""The node graph of `followspot bringup`, with a process for each node."""

import inspect
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.logging import get_logger, launch_config
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import Parameter, ParameterValue

from followspot_core.errors import InputError
from followspot_core.site import find_site, load_site
from followspot_ros.bringup.graph import NodeSpec, describe_graph, full_name, missing_input_warnings
from followspot_ros.bringup.launch_arguments import (
    ARGUMENTS,
    meant_for_us,
    namespace_warnings,
    read_switch,
    wants_rviz,
)
from followspot_ros.bringup.params_file import choose_site, idle_section_warnings, read_sections
from followspot_ros.markers.layout import write_layout
from followspot_ros.run import BAD_SETTING, ERROR_MARK
from followspot_ros.runtime.launcher import LAUNCHER_VARIABLE
from launch import LaunchDescription

_KEPT_BYTES = 8192  # of a node's stderr, which ends with its reason for not starting


def generate_launch_description() -> Any:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    # Declared last, so that a default is not taken for a choice, and in a group, so that our
    # defaults do not become those of the parent's next include.
    return LaunchDescription([OpaqueFunction(function=_nodes), GroupAction(declared)])


def _nodes(context: Any) -> list[Any]:
    everything = context.launch_configurations
    chosen = meant_for_us(everything, _passed_to_us(context))
    given = {name: default for name, (default, _) in ARGUMENTS.items()} | chosen
    namespace = given["namespace"]
    if not namespace.startswith("/"):  # it goes under one that a parent has pushed
        namespace = full_name(everything.get("ros_namespace", ""), namespace)

    files = [Path(given["params_file"]).expanduser().absolute()] if given["params_file"] else []
    # A parent's SetParametersFromFile. Its SetParameter entries are pairs.
    shared = [Path(p) for p in everything.get("global_params", ()) if not isinstance(p, tuple)]
    sections = read_sections([*shared, *files])
    named = find_site(given["site"]) if given["site"] else None
    site = choose_site(named, sections, namespace, given["zones"])
    specs = describe_graph(
        site,
        world=read_switch("world", given["world"]),
        only=given["only"],
        without=given["without"],
        zones=given["zones"],
        web=given["web"],
    )
    warnings = namespace_warnings(everything, chosen, namespace)
    warnings += missing_input_warnings(site, given["only"], specs)
    for warning in (*warnings, *idle_section_warnings(sections, specs, namespace)):
        get_logger("followspot").warning(warning)

    clock = {}  # left to the parameter files, unless the argument is given
    if "use_sim_time" in chosen:
        clock["use_sim_time"] = read_switch("use_sim_time", chosen["use_sim_time"])
    actions = []
    for spec in specs:
        node = Node(
            package="followspot",
            executable=spec.executable,
            name=spec.name,
            namespace=namespace,
            parameters=[*files, *_overriding({**spec.parameters, **clock})],
            ros_arguments=["--log-level", given["log_level"]],
            output="screen",
            additional_env={LAUNCHER_VARIABLE: str(os.getpid())},
            respawn=True,
            respawn_delay=1.0,
        )
        actions += [*_end_on_a_bad_setting(node, spec), node]
    if wants_rviz(given["rviz"], specs):
        layout = Path(launch_config.log_dir) / "followspot.rviz"
        write_layout(load_site(site), namespace, layout)
        options = {"arguments": ["-d", str(layout)], "parameters": [*files, *_overriding(clock)]}
        actions.append(Node(package="rviz2", executable="rviz2", **options))
    return actions


def _passed_to_us(context: Any) -> Collection[str]:
    """The names that the command line or a parent's `launch_arguments` handed to this very file.

    The context does not tell them from the parent's own arguments. But launch visits its actions
    by recursion, so the include that brought us in, `ros2 launch`'s own too, is on the stack.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        for action in frame.f_locals.values():
            if isinstance(action, IncludeLaunchDescription):
                return [
                    perform_substitutions(context, normalize_to_list_of_substitutions(name))
                    for name, _ in action.launch_arguments
                ]
    return ARGUMENTS  # a program runs this description itself, so all that it set is for us


def _overriding(values: Mapping[str, str | bool]) -> list[Any]:
    """Both under the node's name and under `/**`: of the two, ROS lets the one win that a file
    happened to mention second."""
    # Typed, or launch would read the zone list "3" as a number.
    typed = {name: ParameterValue(value, value_type=type(value)) for name, value in values.items()}
    rules = [Parameter(name, value, value_type=type(value)) for name, value in values.items()]
    return [typed, *rules] if values else []


def _end_on_a_bad_setting(node: Any, spec: NodeSpec) -> list[Any]:
    """A node that crashes is started again. One that refuses a setting would only refuse again."""
    said = bytearray(b"\n")

    def keep(event: Any) -> None:
        said[:] = (said + event.text)[-_KEPT_BYTES:]

    def judge(event: Any, context: Any) -> None:
        if event.returncode == BAD_SETTING and not context.is_shutdown:
            _, found, reason = said.decode(errors="replace").rpartition(f"\n{ERROR_MARK}")
            # Raised, because a Shutdown action would end the launch with exit code 0.
            raise InputError(
                f"{spec.name} cannot start: {reason.strip() if found else 'see above'}"
            )

    return [
        RegisterEventHandler(OnProcessIO(target_action=node, on_stderr=keep)),
        RegisterEventHandler(OnProcessExit(target_action=node, on_exit=judge)),
    ]
