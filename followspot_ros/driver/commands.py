"""`followspot enable` and `followspot disable`, since the wheels bring no `ros2 service call`."""

import time
from typing import Any

import click

from followspot_core.errors import FollowSpotError
from followspot_ros.bringup.graph import DEFAULT_NAMESPACE
from followspot_ros.run import ros_running

_PATIENCE = 8.0  # seconds; DDS repeats discovery after 3 s
_DISCOVERY = 1.0  # seconds for a driver that we have found to find us, or its reply is lost
_REPEAT_EVERY = 0.25
_POLL = 0.01

_namespace = click.option("--namespace", default=DEFAULT_NAMESPACE, show_default=True)


@click.command("enable")
@_namespace
def enable(namespace: str) -> None:
    """Let the stages of a running system home and move.

    After `followspot disable`, this also acknowledges every held stage.
    """
    click.echo(_call(namespace, True))


@click.command("disable")
@_namespace
def disable(namespace: str) -> None:
    """Stop the stages of a running system. It takes a second or more: it is no emergency stop."""
    click.echo(_call(namespace, False))


def _call(namespace: str, enabled: bool) -> str:
    """The first driver's reply. A stop is repeated until it is answered. A start is asked for
    once, as a repeat could undo someone else's stop."""
    with ros_running() as spinner:
        from std_srvs.srv import SetBool

        from followspot_ros.runtime.node import BaseNode

        node = BaseNode("_enable", namespace=namespace, start_parameter_services=False)
        client, service = node.create_client(SetBool, "enable"), node.resolve_service_name("enable")
        spinner.add(node)
        if not client.wait_for_service(_PATIENCE):
            raise FollowSpotError(
                f"nothing was {'enabled' if enabled else 'stopped'}: no driver offers {service}; "
                "check that bringup runs, with this --namespace and ROS_DOMAIN_ID"
            )
        time.sleep(_DISCOVERY if enabled else 0.0)
        calls: list[Any] = []
        began = time.monotonic()
        while not (replies := [call.result() for call in calls if call.done()]):
            waited = time.monotonic() - began
            if waited > _PATIENCE:
                raise FollowSpotError(f"{service} did not answer; the stages may be enabled or not")
            if not calls or (not enabled and waited > len(calls) * _REPEAT_EVERY):
                calls.append(client.call_async(SetBool.Request(data=enabled)))
            time.sleep(_POLL)
        if not replies[0].success:
            raise FollowSpotError(replies[0].message)
        return str(replies[0].message)
