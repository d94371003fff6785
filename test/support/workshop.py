"""A few real drivers on emulated controllers whose faults a test can switch."""

from collections import deque

from ros_harness import wait_for

from followspot_core.site import Ceiling, Site
from followspot_core.site.radio import Radio
from followspot_core.site.stages import Mems, StageOverride, Stages
from followspot_core.stages.bank import StageBank
from followspot_core.stages.emulation.rig import Rig
from followspot_core.stages.grbl.emulator import GrblEmulator
from followspot_core.stages.report import StageState

HOMING = {22: 1, 20: 1}
POINTS = ((0.0, 0.0), (0.5, 0.0), (1.0, 0.0), (0.0, -0.5), (0.5, -0.5), (1.0, -0.5))
MIRROR = Mems(bias_v=80, max_difference_v=150, filter_hz=200, points=POINTS, slew=5)


def grbl(settings=None, **options):
    fast = {25: 60_000, 110: 600_000, 120: 50_000}
    options.setdefault("position", (-40.0, -30.0) if (settings or {}).get(22) else (0.0, 0.0))
    return GrblEmulator(fast | (settings or {}), **options)


def make_site(overrides, head=None, slots=(3, 2), **stages):
    """One zone for each override, with 3 x 2 slots 50 mm apart."""
    ceiling = Ceiling(
        size=(len(overrides), 1.0),
        height=3.0,
        zones=(len(overrides), 1),
        slots=slots,
        pitch=(0.05, 0.05),
        head=head,
    )
    listed = tuple(StageOverride(zone=zone, **keys) for zone, keys in enumerate(overrides))
    return Site(Radio((0, 0, 1)), ceiling, stages=Stages(overrides=listed, **stages))


class Workshop:
    def __init__(self, folder):
        self.folder, self.rig, self.banks, self.cables = folder, Rig(), [], []

    def plug(self, firmware):
        cable = self.rig.plug(firmware, self.folder / f"tty{len(self.cables)}")
        cable.log = deque()
        self.cables.append(cable)
        return cable

    def drive(self, *overrides, enable=True, **stages):
        """Each override is a cable, or a dictionary of site keys."""
        keys = [each if isinstance(each, dict) else {"port": each.path} for each in overrides]
        self.bank = StageBank(make_site(keys, **stages))
        self.banks.append(self.bank)
        self.bank.start()
        if enable:
            self.bank.set_enabled(True)
        return self.bank

    def until(self, state, zone=0, saying=""):
        def matching():
            report = self.bank.reports()[zone]
            return report if report.state is StageState[state] and saying in report.cause else None

        return wait_for(matching, f"zone {zone} to be {state} {saying}")

    def arrival(self, slot, zone=0):
        wait_for(lambda: self.bank.reports()[zone].slot == slot, f"zone {zone} at slot {slot}")
        return self.bank.reports()[zone]

    def go(self, slot, zone=0):
        self.bank.set_targets([slot] * len(self.bank.reports()))
        return self.arrival(slot, zone)

    def acknowledge(self):
        self.bank.set_enabled(False)
        self.bank.set_enabled(True)

    def close(self):
        for bank in self.banks:
            bank.close()
        self.rig.close()


def written(cable):
    return b"".join(data for _, data in list(cable.log))


def more_polls(cable, count=2):
    """Wait until the driver has spoken again: time enough for it to do what it should not."""
    seen = len(cable.log)
    wait_for(lambda: len(cable.log) >= seen + count, "more polls")
