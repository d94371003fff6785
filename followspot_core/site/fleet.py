"""The `fleet` section: the broker to listen to."""

from dataclasses import dataclass

from followspot_core.site.schema import key


@dataclass(frozen=True)
class Vda5050:
    host: str = "localhost"
    port: int = key(1883, at_least=1, at_most=65535)
    topic_prefix: str | None = None
    map_id: str | None = None


@dataclass(frozen=True)
class Fleet:
    vda5050: Vda5050
