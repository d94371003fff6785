"""`followspot bringup`."""

import math
import re
import time
from itertools import pairwise
from pathlib import Path

import click
from click.core import ParameterSource

from followspot_core.commands.options import site_option
from followspot_core.errors import InputError
from followspot_ros.bringup.graph import (
    DEFAULT_NAMESPACE,
    LOG_LEVELS,
    NODE_CLASSES,
    describe_graph,
    missing_input_warnings,
)
from followspot_ros.bringup.params_file import choose_site, idle_section_warnings, read_sections
from followspot_ros.run import require_ros, stop_signals


class _WithRosArguments(click.Command):
    """Everything from `--ros-args` on is ROS's, as with any node."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--ros-args") if "--ros-args" in args else len(args)
        ctx.meta["ros_args"] = args[split:]
        return super().parse_args(ctx, args[:split])


@click.command("bringup", cls=_WithRosArguments)
@site_option
@click.option("--params-file", metavar="FILE", help="ROS parameters. It may name the site.")
@click.option("--no-world", is_flag=True, help="Leave out the simulated vehicles and radio.")
@click.option("--duration", type=float, metavar="S", help="Stop S seconds after being ready.")
@click.option("--only", default="", metavar="NODES", help=f"Some of {', '.join(NODE_CLASSES)}.")
@click.option("--without", default="", metavar="NODES", help="Leave these nodes out.")
@click.option("--zones", default="", metavar="LIST", help="The driver's zones, as in 0-14,20.")
@click.option("--web", default="", metavar="[HOST:]PORT", help="Serve a live page, read-only.")
@click.option("--namespace", default=DEFAULT_NAMESPACE, show_default=True, help="Of all nodes.")
@click.option("--use-sim-time", is_flag=True, help="Follow /clock.")
@click.option("--log-level", type=click.Choice(LOG_LEVELS, case_sensitive=False), default="info")
def command(
    site_path: Path,
    params_file: str | None,
    no_world: bool,
    duration: float | None,
    only: str,
    without: str,
    zones: str,
    web: str,
    namespace: str,
    use_sim_time: bool,
    log_level: str,
) -> None:
    """Run the nodes in one process, and show each receiver's SNR and what the stages do.

    Remappings and parameters may follow --ros-args.
    """
    # Count the imports so far by their CPU time. The process is older if a script ended in exec.
    started = time.monotonic() - time.process_time()
    if duration is not None and not duration >= 0:
        raise InputError(f"--duration must be 0 or more seconds, not {duration:g}")
    context = click.get_current_context()
    given = ["--params-file", params_file] if params_file else []
    given += context.meta["ros_args"]
    if any(re.match(r"(\w+:)?site:=", word) for word in given):
        raise InputError("bringup gives all its nodes one site; name it with --site")
    sections = read_sections(
        Path(file) for flag, file in pairwise(given) if flag == "--params-file"
    )
    remapped = (word.removeprefix("__ns:=") for word in given if word.startswith("__ns:="))
    namespace = next(remapped, namespace)
    named = context.get_parameter_source("site_path") is not ParameterSource.DEFAULT
    site = choose_site(site_path if named else None, sections, namespace, zones)
    specs = describe_graph(
        site,
        world=not no_world,
        only=only,
        without=without,
        zones=zones,
        use_sim_time=use_sim_time,
        web=web,
    )
    warnings = missing_input_warnings(site, only, specs)
    for warning in (*warnings, *idle_section_warnings(sections, specs, namespace)):
        click.echo(f"Warning: {warning}", err=True)
    require_ros()
    signals = stop_signals()
    from followspot_ros.bringup.runner import run_graph  # imports ROS

    ros_args = ["--ros-args", "--log-level", log_level, *given]
    run_graph(
        specs, namespace, ros_args, math.inf if duration is None else duration, signals, started
    )
