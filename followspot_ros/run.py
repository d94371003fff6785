"""Start nodes, spin them and stop them in a safe order. Importing this needs no ROS."""

import gc
import importlib
import importlib.util
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from followspot_core.errors import FollowSpotError, InputError
from followspot_ros.runtime.launcher import watch_launcher
from followspot_ros.runtime.parameters import unknown_parameter_warnings
from followspot_ros.runtime.stop_signals import StopSignals

if TYPE_CHECKING:
    from followspot_ros.runtime.node import BaseNode

N = TypeVar("N", bound="BaseNode")

# How an executable says that it cannot start. The launch file reads both.
BAD_SETTING = 2
ERROR_MARK = "Error: "


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise FollowSpotError(
            "this command needs ROS 2: source your ROS install, or install FollowSpot again "
            'with its `ros` extra: pip install ".[ros]" in a checkout, or "WHEEL[ros]"'
        )


def node_class(kind: str) -> Any:
    from followspot_ros.bringup.graph import NODE_CLASSES, WIFI_CLASS

    module, _, name = (NODE_CLASSES | {"wifi": WIFI_CLASS})[kind].partition(":")
    return getattr(importlib.import_module(module), name)


class Spinner:
    """Gives each node one thread of its own, so a busy one cannot hold up `enable`."""

    def __init__(self) -> None:
        self._running: list[tuple[BaseNode, Any, threading.Thread]] = []
        self._stopping = False

    def add(self, node: N) -> N:
        from rclpy.executors import SingleThreadedExecutor

        executor = SingleThreadedExecutor()
        executor.add_node(node)
        thread = threading.Thread(target=self._spin, args=(node, executor), name=node.get_name())
        self._running.append((node, executor, thread))
        # Scanning all that was loaded so far would hold every thread, and so a stop, for 50 ms.
        gc.freeze()
        thread.start()
        return node

    def stop(self) -> None:
        """Stop the motors first, then the callbacks, then release what the nodes hold."""
        with ExitStack() as steps:  # runs every step even if one fails, last pushed first
            for node, executor, _ in self._running:
                steps.callback(node.destroy_node)
                steps.callback(executor.shutdown)
            for node, _, _ in reversed(self._running):
                steps.callback(node.close)
            for _, executor, thread in self._running:
                steps.callback(thread.join)
                steps.callback(executor.wake)
            for node, _, _ in self._running:
                steps.callback(node.halt)
            self._stopping = True

    def _spin(self, node: "BaseNode", executor: Any) -> None:
        while not self._stopping:
            # Also covers a message that rclpy itself cannot convert, such as invalid UTF-8.
            with node.dropping("callbacks"):
                executor.spin_once()


@contextmanager
def ros_running(ros_args: Sequence[str] = ()) -> Iterator[Spinner]:
    """ROS, initialised with `ros_args` and without its own signal handlers; see StopSignals."""
    require_ros()
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(args=["followspot", *ros_args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS 2 cannot start: {error}") from error
    # A target crosses three threads on its way to the port; by default each may wait 5 ms.
    sys.setswitchinterval(0.0005)
    spinner = Spinner()
    try:
        yield spinner
    finally:
        StopSignals.ignore()
        spinner.stop()
        rclpy.try_shutdown()
        gc.unfreeze()


def warn_of_unknown_parameters(nodes: Sequence["BaseNode"]) -> None:
    """ROS ignores them in silence. One that reaches all the nodes is still one warning."""
    declared = [name for node in nodes for name in node.get_parameters_by_prefix("")]
    seen: set[str] = set()
    for node in nodes:
        for warning in unknown_parameter_warnings(node.given_parameters.keys() - seen, declared):
            node.get_logger().warning(warning)
        seen.update(node.given_parameters)


def stop_signals() -> StopSignals:
    """A stop is requested by a signal, or by the death of this process's launcher."""
    signals = StopSignals()

    def orphaned() -> None:
        signals.request()
        with suppress(OSError):  # the launcher may have been the only reader
            os.write(
                sys.stderr.fileno(), b"ending, as the program that launched this one is gone\n"
            )

    watch_launcher(orphaned)
    return signals


def run_node(make: Callable[[], "BaseNode"]) -> None:
    """The whole life of an executable that runs one node."""
    signals = stop_signals()
    try:
        with ros_running(sys.argv[1:]) as spinner:
            warn_of_unknown_parameters([spinner.add(make())])
            while not signals.wait(1.0):
                pass
    except FollowSpotError as error:
        print(f"{ERROR_MARK}{error}", file=sys.stderr)
        sys.exit(BAD_SETTING)


def _run_kind(kind: str) -> None:
    run_node(lambda: node_class(kind)())


# The executables. They import their node only once the signals are taken over.
driver = partial(_run_kind, "driver")
planner = partial(_run_kind, "planner")
markers = partial(_run_kind, "markers")
fleet = partial(_run_kind, "fleet")
world = partial(_run_kind, "world")
readings = partial(_run_kind, "readings")
web = partial(_run_kind, "web")
wifi = partial(_run_kind, "wifi")
