"""One run of the node graph, from the first node to the summary."""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rclpy.parameter import Parameter
from rich.console import Console
from rich.live import Live
from rich.text import Text

from followspot_ros.bringup import view
from followspot_ros.bringup.graph import NodeSpec
from followspot_ros.bringup.monitor import MonitorNode
from followspot_ros.bringup.tally import Tally
from followspot_ros.peers.observer import CeilingState
from followspot_ros.run import node_class, ros_running, warn_of_unknown_parameters
from followspot_ros.runtime.stop_signals import StopSignals

_TICK = 0.25
_PLAIN_LINE_EVERY = 2.0
_LOG_STYLES = {30: "yellow", 40: "red", 50: "red"}
Show = Callable[[CeilingState, float], None]


def run_graph(
    specs: Sequence[NodeSpec],
    namespace: str,
    ros_args: Sequence[str],
    duration: float,
    signals: StopSignals,
    started: float,
) -> None:
    """Run for `duration` seconds from being ready. `started` is on the monotonic clock."""
    console = Console(highlight=False)
    live = console.is_terminal and not console.is_dumb_terminal
    quiet = ["--ros-args", "--disable-stdout-logs"] if live else []
    tally = Tally()
    with ros_running([*ros_args, *quiet]) as spinner:
        nodes = [spinner.add(_make(node_class(s.kind), s.name, s, namespace)) for s in specs]
        monitor = _make(MonitorNode, f"_monitor_{secrets.token_hex(3)}", specs[0], namespace)
        if live:
            monitor.collect_logs({node.get_logger().name for node in nodes})
        spinner.add(monitor)
        warn_of_unknown_parameters(nodes)
        while not all(node.ready for node in nodes) and not signals.wait(0.02):
            pass
        ready = time.monotonic()
        if not signals.requested:
            for spec, node in zip(specs, nodes, strict=True):
                if spec.kind == "web":  # before `ready`, which is what scripts wait for
                    click.echo(f"live page: {node.url}")
            names = ", ".join(node.get_name() for node in nodes)
            click.echo(f"ready in {ready - started:.1f} s: {names} in {monitor.get_namespace()}")
        with _live(console, monitor) if live else _plain(monitor) as show:
            while (elapsed := time.monotonic() - ready) < duration and not signals.requested:
                now = monitor.observer.snapshot()
                tally.add(now)
                show(now, elapsed)
                signals.wait(min(_TICK, duration - elapsed))
            stages = view.stages_line(monitor.site, monitor.observer.snapshot())
    dropped = f"{sum(node.drops.total for node in nodes)} messages dropped"
    click.echo("\n  ".join([f"Summary of {elapsed:.0f} s", *tally.lines(), stages, dropped]))


def _make(kind: Any, name: str, spec: NodeSpec, namespace: str) -> Any:
    overrides = [Parameter(key, value=value) for key, value in spec.parameters.items()]
    return kind(name, namespace=namespace, parameter_overrides=overrides)


@contextmanager
def _plain(monitor: MonitorNode) -> Iterator[Show]:
    due = _TICK * 2

    def show(now: CeilingState, elapsed: float) -> None:
        nonlocal due
        if elapsed >= due:
            due = elapsed + _PLAIN_LINE_EVERY - _TICK / 2
            click.echo(view.plain_line(monitor.site, now, elapsed))

    yield show


@contextmanager
def _live(console: Console, monitor: MonitorNode) -> Iterator[Show]:
    with Live(console=console, auto_refresh=False) as live:

        def show(now: CeilingState, elapsed: float) -> None:
            while monitor.logs:
                level, words = monitor.logs.popleft()
                console.print(Text(words, style=_LOG_STYLES.get(level, "")))
            live.update(view.live_view(monitor.site, now, elapsed), refresh=True)

        yield show
