"""The largest inputs that FollowSpot accepts. Check them before spending memory."""

from followspot_core.errors import LimitError

MAX_ZONES = 4096
MAX_SLOTS = 1024
MAX_RECEIVERS = 256
MAX_VEHICLES = 512
MAX_CHANNEL_ENTRIES = 50_000_000
MAX_SITE_BYTES = 1 << 20
MAX_MAP_CELLS = 64_000_000
MAX_MAP_BOXES = 2000
MAX_LOG_ROWS = 20_000_000
MAX_PAYLOAD_BYTES = 1 << 20
MAX_METRES_OUTSIDE = 1e3  # the ceiling; past it a position is garbage, or in millimetres
MAX_LEVEL_DB = 1e3  # on no scale is a level further from 0


def check_channel_size(receivers: int, zones: int, slots: int, where: str = "") -> None:
    """Refuse a (U, M, L) channel that is past a limit. `where` starts the message."""
    for count, limit, what in (
        (zones, MAX_ZONES, "zones"),
        (slots, MAX_SLOTS, "slots a zone"),
        (receivers, MAX_RECEIVERS, "receivers"),
        (receivers * zones * slots, MAX_CHANNEL_ENTRIES, "channel entries"),
    ):
        if count > limit:
            place = f"{where}: " if where else ""
            raise LimitError(f"{place}{count:,} {what} is past the limit of {limit:,}")
