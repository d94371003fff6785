"""The `readings` section: signal levels that come by other ways than ROS."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from followspot_core.site.broker import Broker
from followspot_core.site.schema import Invalid, key, later

RECEIVER_LEVEL = "{receiver}"
_SHARED = re.compile(r"\$share/[^/+#{}]+/(?=.)")
_UTC_OFFSET = re.compile(r"(?:UTC|Z)?(?:([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?)?", re.ASCII)


@dataclass(frozen=True)
class MqttSource:
    """The receiver is named by one of: `receiver`, `receiver_field`, or a level of `topic`.

    `field` is the level's place in a JSON payload, as in `wifi.rssi`. `offset_db` is added to it.
    With `list_field`, the other fields are those of each entry of that list. The access point is
    named, by its BSSID or its name in the site, by `access_point` or `access_point_field`.
    """

    topic: str
    receiver: str | None = None
    receiver_field: str | None = None
    field: str | None = None
    stamp_field: str | None = None
    list_field: str | None = None
    offset_db: float = key(0.0, at_least=-1000, at_most=1000)
    stamp_zone: str | None = later(None)
    access_point: str | None = later(None)
    access_point_field: str | None = later(None)

    def __post_init__(self) -> None:
        if self.topic.startswith("$share/") and not _SHARED.match(self.topic):
            raise Invalid("a shared subscription is written $share/GROUP/TOPIC", "topic")
        if self.access_point and self.access_point_field:
            raise Invalid("give `access_point` or `access_point_field`, not both", "access_point")
        if self.zone and not self.stamp_field:
            raise Invalid("it is the zone of `stamp_field`, which is missing", "stamp_zone")
        levels = self.topic.split("/")
        for index, level in enumerate(levels):
            is_wildcard = level in ("+", RECEIVER_LEVEL) or (level, index) == ("#", len(levels) - 1)
            if not self.topic or (set(level) & set("+#{}") and not is_wildcard):
                cause = f"+ and {RECEIVER_LEVEL} must each be a whole level, and # the last one"
                raise Invalid(f"expected a topic such as plant/press/rssi; {cause}", "topic")
        if levels.count(RECEIVER_LEVEL) + bool(self.receiver) + bool(self.receiver_field) != 1:
            raise Invalid(
                f"name the receiver in one way: by `receiver`, by `receiver_field`, or by a level "
                f"{RECEIVER_LEVEL} in the topic",
                "topic",
            )

    @property
    def topic_filter(self) -> str:
        """What to subscribe to."""
        return self.topic.replace(RECEIVER_LEVEL, "+")

    @property
    def pattern(self) -> str:
        """`topic` as its messages carry it: a broker leaves out a shared subscription's prefix."""
        shared = _SHARED.match(self.topic)
        return self.topic[shared.end() :] if shared else self.topic

    @property
    def zone(self) -> tzinfo | None:
        if not self.stamp_zone:
            return None
        if match := _UTC_OFFSET.fullmatch(self.stamp_zone.upper()):
            offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        try:
            return ZoneInfo(self.stamp_zone)
        except (LookupError, ValueError, OSError):
            cause = "write UTC, an offset such as UTC+01:00, or a name such as Europe/Berlin"
            raise Invalid(
                f"this machine knows no time zone {self.stamp_zone!r}; {cause}", "stamp_zone"
            ) from None


@dataclass(frozen=True)
class MqttReadings(Broker):
    """`names` turns what a topic or payload calls a receiver into its name in the site."""

    topics: tuple[MqttSource, ...] = (MqttSource(f"followspot/readings/{RECEIVER_LEVEL}"),)
    names: dict[str, str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.topics:
            raise Invalid("list at least one topic", "topics")

    @property
    def topic_filters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(source.topic_filter for source in self.topics))


@dataclass(frozen=True)
class Readings:
    mqtt: MqttReadings | None = None
