"""The `broker` diagnostic of a node that listens to MQTT."""

from collections.abc import Callable, Mapping
from typing import Any

from followspot_core.mqtt import BrokerListener
from followspot_core.site.broker import Broker
from followspot_ros.runtime.status import Level, Status


class BrokerHealth:
    """Trouble with the connection, or else what `connected` says of the messages on it."""

    def __init__(
        self,
        logger: Any,
        settings: Broker,
        listener: BrokerListener,
        connected: Callable[[], tuple[Level, str]],
    ) -> None:
        self._logger, self._listener, self._connected = logger, listener, connected
        self._address = f"{settings.host}:{settings.broker_port}"
        self._said = ""

    def status(self, values: Mapping[str, object]) -> Status:
        """It also logs each change."""
        if words := self._listener.trouble:
            level = Level.WARN if words == "connecting" else Level.ERROR
        else:
            level, words = self._connected()
            if refused := " or ".join(self._listener.refused):
                level = max(level, Level.WARN)
                words = f"partly unauthorised: this user may not read {refused}; otherwise {words}"
        if words != self._said:
            self._said = words
            if level is Level.ERROR:  # rclpy ties a severity to the line that logs
                self._logger.error(f"{self._address}: {words}")
            elif self._listener.refused:
                self._logger.warning(f"{self._address}: {words}")
            else:
                self._logger.info(f"{self._address}: {words}")
        return Status("broker", level, words, values, hardware=self._address)
