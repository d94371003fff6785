"""The `followspot` command. It imports a subcommand, and so ROS, only when that one is run."""

import errno
import importlib
import io
import sys
from typing import Any

import click

from followspot_core.errors import FollowSpotError

# The summaries stand here so that `followspot --help` need import none of the modules.
_COMMANDS = {
    "bringup": ("followspot_ros.bringup.command", "Run the nodes (needs ROS 2)."),
    "check": ("followspot_core.commands.check", "Validate a site file and explain it."),
    "coverage": (
        "followspot_core.commands.coverage",
        "Find where a fleet's logs show a weak link.",
    ),
    "design": (
        "followspot_core.commands.design",
        "Choose where panels hang, and how they are aimed.",
    ),
    "solve": ("followspot_core.commands.solve", "Find the best placement for a CSI file."),
    "simulate": ("followspot_core.commands.simulate", "Predict what a hall would gain."),
    "stages": ("followspot_core.commands.stages", "List, probe, home and move stages."),
    "enable": ("followspot_ros.driver.commands:enable", "Let a running system's stages move."),
    "disable": ("followspot_ros.driver.commands:disable", "Stop a running system's stages."),
    "survey": ("followspot_ros.survey.command", "Take soundings on a running system."),
    "calibrate": ("followspot_core.commands.calibrate", "Turn soundings into a CSI file."),
    "reproduce": ("followspot_core.commands.reproduce", "Redraw the paper's figures and table."),
}


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, _, name = _COMMANDS[cmd_name][0].partition(":")
        command: click.Command = getattr(importlib.import_module(module), name or "command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FollowSpotError as error:
            raise _BadInput(str(error)) from error
        except (MemoryError, OSError, ImportError) as error:
            if not _is_out_of_memory(error):
                raise
            detail = f" ({error})" if isinstance(error, MemoryError) and str(error) else ""
        # Raised out here, where the failed command's frames and their arrays have been freed.
        raise _BadInput(
            f"out of memory{detail}; free some, or give it fewer zones, slots, receivers or rows"
        )


def _is_out_of_memory(error: Exception) -> bool:
    if isinstance(error, ImportError):  # the loader's words when a library does not fit
        return "failed to map segment" in str(error) or "allocate memory" in str(error)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="followspot", message="followspot %(version)s")
def _followspot() -> None:
    """Place movable radio reflectors on a factory ceiling."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # any name prints in any locale
    _followspot(prog_name="followspot")
