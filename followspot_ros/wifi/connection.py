"""`wireless_msgs/Connection`, which Clearpath's robots publish about their Wi-Fi link."""

from typing import Any

from followspot_core.errors import InputError


def connection_type() -> Any:
    """Imported only when it is asked for, as few ROS installs have it."""
    try:
        from wireless_msgs.msg import Connection
    except ImportError as error:
        raise InputError(
            "connection_topic needs the wireless_msgs package: install it, as with "
            "`apt install ros-$ROS_DISTRO-wireless-msgs`, or run this node on the robot"
        ) from error
    return Connection
