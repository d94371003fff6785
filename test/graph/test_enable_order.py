"""The order of `enable` requests, on a network of our own that keeps the true order to itself."""

import random
from dataclasses import dataclass

import pytest

from followspot_ros.driver.enable_order import EnableOrder
from followspot_ros.peers.beacon import Beacon

DAY = 1.8e9


@dataclass(frozen=True)
class Request:
    enabled: bool
    asked: float  # the truth
    stamp: float  # what its caller's clock said


class Host:
    """Beside the rule, it tracks which true requests could have reached it, by any path."""

    def __init__(self, name):
        self.name, self.switched, self.heard_of = name, [], frozenset()
        self.answered = frozenset()  # what some host had heard of when it accepted an enable
        self.order = EnableOrder(Beacon("driver", name, "", "").tag, self.switched.append)

    @property
    def runs(self):
        return self.switched[-1:] == [True]

    def beacon(self):
        fields = {"requests": self.order.requests, "enabled": bool(self.order.enabled)}
        return Beacon("driver", self.name, "", "", **fields), self.heard_of, self.answered

    def take(self, what, now):
        if isinstance(what, Request):
            self.heard_of |= {what}
            taken = (self.order.start if what.enabled else self.order.stop)(what.stamp, DAY + now)
            self.answered |= self.heard_of if taken else set()
            return taken
        self.heard_of, self.answered = self.heard_of | what[1], self.answered | what[2]
        return self.order.hear(what[0], now, DAY + now)

    def last(self, enabled):
        return max((r.asked for r in self.heard_of if r.enabled == enabled), default=-1)


def ask(enabled, now, skew=0.0):
    return Request(enabled, now, DAY + now + skew)


def exchange(hosts, now):
    for _ in range(2):
        for sender in hosts:
            for host in hosts:
                if host is not sender:
                    host.take(sender.beacon(), now)


def ceiling(count=2):
    exchange(hosts := [Host(f"host {number}") for number in range(count)], 0)
    return hosts


def stormy_day(seed, skew, check):
    """Any message may be lost, repeated, overtaken, or held by a stall or a partition."""
    draw = random.Random(seed)
    hosts, now = ceiling(draw.randint(2, 4)), 0.0
    places = range(len(hosts))
    in_flight, stalled, side = [], set(), dict.fromkeys(places, 0)
    for step in range(120):
        now += draw.choice([0.001, 0.01, 0.1, 0.3])
        at, event = draw.choice(places), draw.random()
        if event < 0.15:
            request = ask(draw.random() < 0.6, now, draw.uniform(-skew, skew))
            in_flight += [(at, to, request) for to in places if draw.random() < 0.7]
        elif event < 0.2:
            stalled ^= {at}
        elif event < 0.23:
            side[at] ^= 1
        elif event < 0.25:
            hosts[at] = Host(f"restarted at {step}")
        elif at not in stalled:
            beacon = hosts[at].beacon()
            in_flight += [(at, to, beacon) for to in places if to != at]
        for source, to, what in draw.sample(in_flight, len(in_flight) // 3 + bool(in_flight)):
            if to in stalled or side[source] != side[to]:
                continue
            in_flight.remove((source, to, what))
            for _ in range(draw.choices([0, 1, 2], [2, 17, 1])[0]):
                before = len(hosts[to].switched)
                hosts[to].take(what, now)
                check(hosts[to], what, hosts[to].switched[before:])
    return hosts, now


def test_once_a_host_has_heard_of_a_stop_only_an_enable_asked_after_it_starts_anything():
    restarts = []

    def check(host, what, switched):
        if host.runs:
            assert host.last(True) > host.last(False)
        if True in switched and host.last(False) >= 0:
            restarts.append(what)
            assert not isinstance(what, Request) or what.asked > host.last(False)

    for seed in range(150):
        stormy_day(seed, 0, check)
    direct = sum(isinstance(what, Request) for what in restarts)
    assert min(direct, len(restarts) - direct) > 50  # or stopping for good would pass


@pytest.mark.parametrize("skew", [0, 3, 3600])
def test_whatever_the_clocks_a_stop_holds_until_an_enable_is_taken_in_knowledge_of_it(skew):
    def check(host, *_):
        assert not host.runs or all(r.enabled or r in host.answered for r in host.heard_of)

    for seed in range(20):
        hosts, now = stormy_day(seed, skew, check)
        hosts[0].take(ask(False, now + 1, random.Random(seed).uniform(-skew, skew)), now + 1)
        exchange(hosts, now + 1)
        assert not any(host.runs for host in hosts)


@pytest.mark.parametrize("skew", [0, 3])
def test_once_the_network_is_whole_an_enable_at_one_host_starts_all(skew):
    for seed in range(20):
        hosts, now = stormy_day(seed, skew, lambda *_: None)
        exchange(hosts, now := now + 2 * skew + 1)
        assert hosts[0].take(ask(True, now, -skew), now)
        exchange(hosts, now)
        assert all(host.runs for host in hosts)


@pytest.mark.parametrize("skew", [0, 2, -2, 3600, -3600])
@pytest.mark.parametrize("beacon_first", [False, True])
def test_a_late_enable_that_another_host_saw_before_the_stop_loses_on_any_clock(skew, beacon_first):
    awake, stalled = hosts = ceiling()
    awake.take(late := ask(True, 1, skew), 1)
    awake.take(ask(False, 1.5), 1.5)
    for what in (awake.beacon(), late)[:: 1 if beacon_first else -1]:
        stalled.take(what, 5)
    exchange(hosts, 5)
    assert not any(host.runs for host in hosts)


def test_a_stop_wins_over_a_later_enable_that_was_taken_without_knowing_of_it():
    left, right = hosts = ceiling()
    left.take(ask(False, 0.1), 0.1)
    right.take(ask(True, 0.2), 0.2)
    exchange(hosts, 0.3)
    assert not any(host.runs for host in hosts)


def test_a_slow_hosts_copies_of_a_disable_and_an_enable_leave_the_ceiling_running():
    quick, slow = hosts = ceiling()
    requests = [ask(enabled, 0.1 * n) for n, enabled in enumerate([False, True] * 2, 1)]
    for request in requests:
        quick.take(request, request.asked)
    for request in requests:
        exchange(hosts, 0.5)
        slow.take(request, 0.5)
    exchange(hosts, 0.5)
    assert all(host.runs for host in hosts)


def test_a_disable_and_an_enable_in_one_beacon_still_acknowledge():
    called, other = ceiling()
    called.take(ask(False, 0.1), 0.1)
    called.take(ask(True, 0.2), 0.2)
    other.take(called.beacon(), 0.3)
    assert other.switched == [False, True]


@pytest.mark.parametrize(("enabled", "switched"), [(False, [False]), (True, [])])
def test_a_host_that_returns_or_joins_obeys_a_stop_but_no_start(enabled, switched):
    called, returning = ceiling()
    called.take(ask(False, 1), 1)
    called.take(ask(enabled, 2), 2)
    for host in (returning, Host("joining")):
        host.take(called.beacon(), 600)
        host.take(called.beacon(), 600.5)
        assert host.switched == switched


def test_a_stop_from_a_clock_far_ahead_locks_nobody_out():
    (host,) = ceiling(1)
    host.take(ask(False, 1, skew=1e8), 1)
    assert not host.take(ask(True, 0.5, skew=1e8), 2)
    assert host.take(ask(True, 2), 2)


def test_a_host_confirms_only_what_it_has_heard_and_done():
    called, other = hosts = ceiling()
    for now, enabled in enumerate([False, False, True], 1):
        called.take(ask(enabled, now), now)
        assert not called.order.is_confirmed_by(other.beacon()[0], called.order.number, enabled)
        exchange(hosts, now)
        assert called.order.is_confirmed_by(other.beacon()[0], called.order.number, enabled)


@pytest.mark.parametrize(
    ("calls", "asked", "runs"), [(1, False, False), (1, True, True), (2, True, False)]
)
def test_an_older_release_can_stop_the_ceiling_but_not_start_it(calls, asked, runs):
    def older(calls, asked):
        return Beacon("driver", "old", "", "", enable_calls=calls, enable_asked=asked), set(), set()

    (host,) = ceiling(1)
    host.take(older(0, False), 0)
    host.take(ask(True, 0.1), 0.1)
    host.take(older(calls, asked), 0.5)
    host.take(older(calls + 1, True), 1)
    assert host.runs == runs
    assert host.take(ask(True, 1.2), 1.2)
    host.take(older(calls + 1, True), 1.5)
    assert host.runs


def test_restarts_do_not_grow_the_beacon_without_end():
    (steady,) = ceiling(1)
    for restart in range(100):
        exchange(hosts := [steady, Host(f"restart {restart}")], now := 100.0 * restart)
        for enabled in (False, True):
            hosts[1].take(ask(enabled, now + enabled), now + enabled)
            exchange(hosts, now + enabled)
    assert steady.runs
    assert len(steady.order.requests) < 20
