"""The order of `enable` requests, as every driver works it out for itself. Needs no ROS.

Each driver numbers the requests that it takes, and its beacon repeats what it knows of every
driver's numbers: a version vector. A start lifts only the stops that its driver had heard of by
then, and nothing starts while any known stop is unlifted. So a stop wins over a start that was
taken elsewhere at the same time, however late either becomes known.

That leaves a start which was asked before a stop, and only arrives after it. A `SetBool` has no
field to tell so, but DDS stamps each request with its caller's clock. The stamp also tells that two
drivers took the same request. Stamps and time-outs can hold a start back, but never cause one,
and never hold back a stop.
"""

from collections import deque
from collections.abc import Callable

from followspot_ros.peers.beacon import Beacon, Requests

CLOCK_TOLERANCE = 5.0  # seconds by which a stamp may lie ahead before its clock counts as wrong
_UNBROKEN = 1.5  # the longest gap between two beacons of a driver that stayed in touch
_KEPT_OF_THE_GONE = 16  # records of drivers no longer heard, apart from those with a stop in force
_GONE_AFTER = 60.0


class EnableOrder:
    """One driver's view. `switch` is called with False to stop its stages, and True to let them go.

    `stamp` is when a request was sent by its caller's clock, `clock` is this host's time of day,
    and `now` is steady time, all in seconds.
    """

    def __init__(self, tag: str, switch: Callable[[bool], None]) -> None:
        self.enabled: bool | None = None  # None until it hears of a request that concerns it
        self._tag, self._switch = tag, switch
        self._known = {tag: Requests(tag)}
        self._heard: dict[str, tuple[float, Beacon]] = {}
        self._stop_stamps: deque[float] = deque(maxlen=256)
        self._last_start_stamp = 0.0  # of the last start that reached this driver, refused or not

    @property
    def requests(self) -> tuple[Requests, ...]:
        """What this driver's beacon must carry."""
        return tuple(self._known.values())

    @property
    def stop_in_force(self) -> bool:
        return any(record.stop_in_force for record in self._known.values())

    @property
    def number(self) -> int:
        """Of the last request that this driver took or obeyed."""
        return self._known[self._tag].number

    def stop(self, stamp: float, clock: float) -> None:
        """A caller has asked this driver to stop."""
        own, number = self._known[self._tag], self.number + 1
        if stamp in self._stop_stamps:  # another driver's copy of it came first, and stands for it
            self._update(number=number)
        else:
            self._stop_stamps.append(stamp)
            earlier = (stamp, own.refuse_until, self._last_start_stamp)
            self._update(
                number=number,
                last_stop=number,
                stop_stamp=stamp,
                refuse_until=max(s for s in earlier if _comparable(s, stamp, clock) or s == stamp),
                overruled_stamp=self._last_start_stamp,
            )
        self._set(False)

    def start(self, stamp: float, clock: float) -> bool:
        """A caller has asked this driver to start. False if that may have been before a stop."""
        self._last_start_stamp = stamp
        if not self._follows_every_stop(stamp, clock):
            return False
        self._known = {key: r._replace(lifted=r.last_stop) for key, r in self._known.items()}
        self._update(number=self.number + 1, last_start=self.number + 1, start_stamp=stamp)
        self._set(True)
        return True

    def hear(self, beacon: Beacon, now: float, clock: float) -> None:
        """Obey a stop however late it comes, and a start only while the link is unbroken: motors
        must not start by surprise when a cable is plugged back in."""
        at, before = self._heard.get(beacon.tag, (now, None))
        self._heard[beacon.tag] = (now, beacon)
        stops_known = set(self._stop_stamps)
        for record in beacon.requests or _stops_of_older_release(beacon, before, clock):
            self._merge(record)
        self._forget(now)

        theirs = beacon.requests_of(beacon.tag)
        if self.stop_in_force:
            if self.enabled is not False:
                self._set(False)
        elif (
            before is not None
            and now - at < _UNBROKEN
            and beacon.enabled
            and theirs.last_start > before.requests_of(beacon.tag).last_start
            and self._follows_every_stop(theirs.start_stamp, clock)
        ):
            if self.enabled is not False and not stops_known.issuperset(self._stop_stamps):
                self._set(False)  # off and on came in one beacon, and must still acknowledge
            if not self.enabled:
                self._update(number=self.number + 1)
                self._set(True)

    def is_confirmed_by(self, beacon: Beacon, number: int, enabled: bool) -> bool:
        """Whether that driver has heard of this one's request `number`, and done as it asks.

        Such a beacon also brings every stop that the other driver knew of by then.
        """
        return beacon.requests_of(self._tag).number >= number and beacon.enabled == enabled

    def _follows_every_stop(self, stamp: float, clock: float) -> bool:
        return not any(
            stamp == record.overruled_stamp
            or (stamp <= record.refuse_until and _comparable(stamp, record.refuse_until, clock))
            for record in self._known.values()
            if record.last_stop
        )

    def _merge(self, news: Requests) -> None:
        known = self._known.get(news.driver, Requests(news.driver))
        if news.last_stop > known.last_stop and news.stop_stamp not in self._stop_stamps:
            self._stop_stamps.append(news.stop_stamp)
        newer = news if news.number > known.number else known
        self._known[news.driver] = newer._replace(lifted=max(known.lifted, news.lifted))

    def _forget(self, now: float) -> None:
        """Keeps beacons small over years of restarts. At worst, a lifted stop comes back."""
        gone = {key for key, (at, _) in self._heard.items() if now - at > _GONE_AFTER}
        here = {self._tag, *self._heard} - gone
        settled = [r for r in self._known.values() if r.driver not in here and not r.stop_in_force]
        for record in sorted(settled, key=lambda r: (r.refuse_until, r))[:-_KEPT_OF_THE_GONE]:
            del self._known[record.driver]
        for key in gone - self._known.keys():
            del self._heard[key]

    def _update(self, **changes: float) -> None:
        self._known[self._tag] = self._known[self._tag]._replace(**changes)  # type: ignore[arg-type]

    def _set(self, enabled: bool) -> None:
        self.enabled = enabled
        self._switch(enabled)


def _comparable(one: float, other: float, clock: float) -> bool:
    """A caller whose clock runs far ahead must not lock out those whose clocks are right."""
    return (one > clock + CLOCK_TOLERANCE) == (other > clock + CLOCK_TOLERANCE)


def _stops_of_older_release(beacon: Beacon, before: Beacon | None, clock: float) -> list[Requests]:
    """Such a driver tells only how many requests it took, and what the last one asked for. Its
    starts cannot be put in order, so they are ignored, and a request that was missed is a stop."""
    calls = beacon.enable_calls
    missed = before is not None and calls > before.enable_calls + 1
    if missed or (calls and not beacon.enable_asked):
        return [Requests(beacon.tag, calls, last_stop=calls, stop_stamp=clock, refuse_until=clock)]
    return [Requests(beacon.tag)]
