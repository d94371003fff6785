"""A paho client that reads in gulps, and skips the poses that a later one in the gulp replaces.

paho spends three system calls and some 40 microseconds on a message. At 20,000 a second it would
fall behind, and leave no time for the planner. Skipping one takes about a microsecond, and
taking one out of the gulp not much more.
"""

from paho.mqtt import client as mqtt

from followspot_core.limits import MAX_PAYLOAD_BYTES

_WOULD_BLOCK: type[Exception] = getattr(mqtt, "WouldBlockError", BlockingIOError)  # paho 1.5
_GULP = 4 << 20
_PLAIN_PUBLISH = 0x30  # at most once, and not retained
_RETAINED = 0x01
_REPLACEABLE = (b"/visualization", b"/state")


class SheddingClient(mqtt.Client):
    """`behind` is True if the last gulp left data unread. `shed` counts the skipped messages."""

    _packets, _served, _rest = b"", 0, b""
    behind, shed = False, 0

    @property
    def has_packets(self) -> bool:
        return self._served < len(self._packets)

    def next_message(self) -> tuple[str, bytes, bool] | None:
        """The next packet's topic, payload and whether it was retained, if it is a message that
        needs no answer. Any other packet is left for `loop_read`."""
        data, start = self._packets, self._served
        if not (bounds := _bounds(data, start)) or data[start] & ~_RETAINED != _PLAIN_PUBLISH:
            return None
        body, self._served = bounds
        topic = _topic(data, body)
        payload = data[body + 2 + len(topic) : self._served]
        return topic.decode(errors="replace"), payload, bool(data[start] & _RETAINED)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.has_packets and not self._gulp():
            return b""  # the broker has closed the connection
        data = self._packets[self._served : self._served + bufsize]
        self._served += len(data)
        return data

    def _gulp(self) -> bool:
        parts, size, is_open = [self._rest], 0, True
        try:
            while is_open and size < _GULP:
                parts.append(super()._sock_recv(1 << 18))
                size, is_open = size + len(parts[-1]), bool(parts[-1])
        except _WOULD_BLOCK:
            pass
        except OSError:
            is_open = False  # what came before, such as a refusal, still counts
        self.behind = size >= _GULP
        packets, self._rest, skipped = newest_packets(b"".join(parts))
        self._packets, self._served, self.shed = packets, 0, self.shed + skipped
        if is_open and not packets:
            raise _WOULD_BLOCK
        return bool(packets)


def newest_packets(data: bytes) -> tuple[bytes, bytes, int]:
    """`data`'s whole MQTT packets less those replaced, its rest, and the number replaced."""
    kept: dict[bytes | int, bytes] = {}
    start = count = 0
    while (bounds := _bounds(data, start)) is not None:
        body, end = bounds
        key: bytes | int = start
        # What is plainly no JSON object must not replace a good message.
        if (
            data[start] == _PLAIN_PUBLISH
            and data[end - 1] == 0x7D
            and end - body < MAX_PAYLOAD_BYTES
        ):
            topic = _topic(data, body)
            key = topic if topic.endswith(_REPLACEABLE) else start
            kept.pop(key, None)
        kept[key], start, count = data[start:end], end, count + 1
    return b"".join(kept.values()), data[start:], count - len(kept)


def _topic(data: bytes, body: int) -> bytes:
    return data[body + 2 : body + 2 + int.from_bytes(data[body : body + 2], "big")]


def _bounds(data: bytes, start: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends; None if it is not all there."""
    length = 0
    for index, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80 or index == 3:
            body = start + index + 2
            return (body, body + length) if body + length <= len(data) else None
    return None
