import time

import pytest
from ros_harness import wait_for
from workshop import more_polls, written

from followspot_core.stages.tmcl.codec import Reply, Request, encode, find_reply
from followspot_core.stages.tmcl.emulator import TmclEmulator, TmclModule


def bus(shop, count=3, speed=1e5, **keys):
    modules = {address: TmclModule(speed, 1e7, (700, 900)) for address in range(1, count + 1)}
    cable = shop.plug(TmclEmulator(modules))
    shop.drive(*[cable] * count, protocol="tmcl", scale=(1e5, 1e5), **keys)
    return cable, modules


def truth(module):
    return tuple(axis.carriage.position[0] for axis in module.axes)


def test_frames_are_as_the_manual_prints_them():
    assert encode(Request(3, 4, 0, 1, -5000)).hex(" ") == "03 04 00 01 ff ff ec 78 6a"


def test_a_reply_is_found_among_echo_noise_and_a_neighbours_late_reply():
    request, ours = Request(3, 6, 1, 0), Reply(2, 3, 100, 6, -1)
    others = encode(request) + b"\x55" + encode(Reply(2, 4, 100, 6, 77))
    assert find_reply(others, request) is None
    assert find_reply(others + encode(ours), request) == ours


def test_the_emulator_satisfies_the_vendors_client(shop):
    connections = pytest.importorskip("pytrinamic.connections")
    module = TmclModule(1e5, 1e7, (700, 900))
    path = shop.plug(TmclEmulator({3: module})).path
    with connections.SerialTmclInterface(path, module_id=3) as client:
        client.reference_search(0, 1)
        wait_for(lambda: client.reference_search(2, 1) == 0, "the search")
        client.move_to(1, -5000)
        wait_for(lambda: client.get_axis_parameter(8, 1), "position reached")
        assert client.get_axis_parameter(1, 1, signed=True) == -5000
        assert truth(module) == (700, -5000)
        client.stop(1)
        assert client.get_global_parameter(132, 0) > 0
        with pytest.raises(Exception, match=r"(?i)invalid"):
            client.move_to(5, 0)


@pytest.mark.parametrize("fault", [{}, {"echo": True}, {"garbage": 0.3}])
def test_modules_on_one_bus_each_reach_their_own_slot(shop, fault):
    cable, modules = bus(shop, direction=(-1, 1))
    vars(cable).update(fault)
    shop.bank.set_targets([1, 5, 3])
    for zone, slot in enumerate([1, 5, 3]):
        shop.arrival(slot, zone)
    assert [truth(m) for m in modules.values()] == [(-5000, 0), (-10000, 5000), (0, 5000)]
    assert shop.bank.reports()[1].offset == pytest.approx((0.1, 0.05))


def test_nothing_moves_or_searches_before_enable(shop):
    cable, modules = bus(shop, enable=False)
    shop.bank.set_targets([1, 1, 1])
    shop.until("DISABLED", zone=2)
    more_polls(cable, 30)
    frames = written(cable)
    asked = {tuple(frames[at + 1 : at + 3]) for at in range(0, len(frames), 9)}
    assert not asked & {(4, 0), (13, 0)}
    assert truth(modules[1]) == (700, 900)


def test_disable_stops_every_module(shop):
    _, modules = bus(shop, speed=2000)
    shop.bank.set_targets([2, 2, 2])
    wait_for(lambda: all(module.axes[0].goals for module in modules.values()), "the moves")
    shop.bank.set_enabled(False)
    for zone, module in enumerate(modules.values()):
        assert shop.until("DISABLED", zone).slot is None
        assert not module.axes[0].carriage.moving
        assert truth(module)[0] < 9000


def test_a_dead_address_does_not_hang_the_bus_and_comes_back(shop):
    _, modules = bus(shop)
    shop.go(1, zone=1)
    modules[2].dead = True
    shop.go(5)
    shop.until("FAULT", zone=1, saying="module 2 does not answer")
    modules[2].dead = False
    shop.arrival(5, zone=1)


def test_late_replies_never_give_a_module_another_position(shop):
    cable, modules = bus(shop)
    shop.bank.set_targets([1, 2, 3])
    shop.arrival(3, zone=2)
    cable.delay = 0.09
    more_polls(cable, 15)
    cable.delay = 0.0
    shop.bank.set_targets([4, 0, 5])
    offsets = [shop.arrival(slot, zone).offset for zone, slot in enumerate([4, 0, 5])]
    assert offsets == [(0.05, 0.05), (0, 0), (0.1, 0.05)]
    assert [truth(m) for m in modules.values()] == [(5000, 5000), (0, 0), (10000, 5000)]


def test_a_reboot_means_a_new_reference_search(shop):
    _, modules = bus(shop, count=1)
    shop.go(2)
    with shop.rig.lock:
        modules[1].power_cycle(time.monotonic())
    shop.go(0)  # where the rebooted module believes it already is
    assert truth(modules[1]) == (0, 0)


def test_a_stall_waits_for_the_operator(shop):
    _, modules = bus(shop, count=1)
    shop.go(0)
    modules[1].axes[1].carriage.jammed = True
    shop.bank.set_targets([4])
    assert shop.until("FAULT", saying="stall").offset == pytest.approx((0.05, 0))
    modules[1].axes[1].carriage.jammed = False
    shop.acknowledge()
    shop.arrival(4)


def test_a_search_that_never_ends_is_aborted(shop):
    _, modules = bus(shop, count=1, homing_timeout=0.3, enable=False)
    modules[1].search_fails = True
    shop.bank.set_enabled(True)
    shop.until("FAULT", saying="did not end")
    wait_for(lambda: not modules[1].axes[0].searching, "the abort")
