"""The emulator that `port: emulated` gives a stage."""

from followspot_core.site import Ceiling
from followspot_core.site.head_axes import AXIS_LETTERS
from followspot_core.site.stages import Stage
from followspot_core.stages.emulation.rig import Firmware
from followspot_core.stages.grbl.emulator import GrblEmulator
from followspot_core.stages.grbl.geometry import ACCELERATION, STEPS, TOP_RATE, TRAVEL
from followspot_core.stages.mems.emulator import MemsEmulator
from followspot_core.stages.tmcl.emulator import TmclEmulator, TmclModule

_ENDLESS = 2.0**32  # millimetres of travel: more than any grid that a site may have
_STEPS_A_DEGREE = 100.0


def firmware_for(stage: Stage, ceiling: Ceiling) -> Firmware:
    """As fast as the site says.

    A GRBL one stands at slot 0 and its rest aim, and needs no homing.
    """
    speed, acceleration = (rate * min(stage.scale) for rate in (stage.speed, stage.acceleration))
    if stage.protocol == "tmcl":
        return TmclEmulator({stage.address: TmclModule(speed, acceleration)})
    if stage.protocol == "mems":
        return MemsEmulator()
    axes = [(at, speed, acceleration) for at in stage.origin or (0.0, 0.0)]
    settings: dict[int, float] = {}
    if head := stage.head:
        axes += [(0.0, speed, acceleration)] * (len(AXIS_LETTERS) - 2)
        for joint, rest in zip(stage.joints, ceiling.rest_aims[stage.zone].tolist(), strict=False):
            index, unit = AXIS_LETTERS.index(joint.axis), joint.per_radian
            axes[index] = joint.coordinate(rest), head.speed * unit, head.acceleration * unit
            settings[STEPS + index] = _STEPS_A_DEGREE / (joint.scale or 1.0)
        axes = axes[: max(3, 1 + max(map(AXIS_LETTERS.index, stage.axes), default=0))]
        settings[376] = 0b111  # A, B and C count degrees
    for index, (_, speed, acceleration) in enumerate(axes):
        settings |= {TOP_RATE + index: speed * 60, ACCELERATION + index: acceleration}
        settings[TRAVEL + index] = _ENDLESS
    return GrblEmulator(settings, tuple(at for at, *_ in axes), "grblhal" if head else "grbl")
