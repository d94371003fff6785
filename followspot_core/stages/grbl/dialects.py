"""What differs between the firmwares that speak GRBL 1.1, as their sources have it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto


class Range(Enum):
    """Where an axis's travel lies in machine coordinates."""

    UNKNOWN = auto()
    BELOW_ZERO = auto()  # up to zero; from zero if homing to the low end sets the origin
    INSIDE_PULL_OFF = auto()  # the same, less the pull-off at each switch under hard limits
    FROM_HOME = auto()  # from the homed position, whatever that is, away from the switch


@dataclass(frozen=True)
class Dialect:
    """`signature` and `version` are patterns for the banner and the answer to `$I`."""

    name: str
    signature: str
    version: str
    travel: Range
    alarms: Mapping[int, str] = field(default_factory=dict)
    errors: Mapping[int, str] = field(default_factory=dict)
    power_up_alarms: tuple[int, ...] = ()
    restated_alarms: tuple[int, ...] = ()  # raised anew by a reset, and cured by homing
    locks_silently: bool = False  # after a limit switch it answers nothing but a reset
    hold_cancels_jog: bool = True  # and the next line waits until it has braked
    door_suspends_jog: bool = False  # so that the resume button starts it again
    # How to ask which alarm is on. FluidNC runs a macro on grblHAL's byte, so never mix them.
    alarm_byte: bytes = b""
    alarm_queries: tuple[str, ...] = ()
    queries: tuple[str, ...] = ()  # for what `$$` may leave out
    axis_settings: tuple[str, ...] = ()  # the same, under $/axes/x/
    homing_cycles: tuple[str, ...] = ()  # settings whose bits name the axes that `$H` homes
    input_advice: str = ""  # for a board whose stop inputs have never read clear
    rotary_mask: str = ""  # the setting whose bits say which of A, B and C count degrees
    always_rotary: bool = False

    def queries_for(self, axes: str) -> list[str]:
        paths = (f"$/axes/{axis}/{name}" for axis in axes.lower() for name in self.axis_settings)
        return [*self.queries, *paths]

    def alarm(self, code: int) -> str:
        return f"ALARM:{code}: {(_ALARMS | dict(self.alarms)).get(code, self._unlisted)}"

    def error(self, code: int) -> str:
        return f"error:{code}: {(_ERRORS | dict(self.errors)).get(code, self._unlisted)}"

    @property
    def _unlisted(self) -> str:
        return f"see the manual of {self.name}"


HOMING_INTERRUPTED = 6
CAUSED_BY_RESET = (3, HOMING_INTERRUPTED)
GARBLED = (1, 2, 3)  # the errors that line noise can cause
NOT_IDLE, OUTSIDE_SOFT_LIMITS = 8, 15

_ALARMS = {
    1: "a limit switch was hit",
    2: "a move was outside the soft limits",
    3: "it was reset while moving",
    4: "the probe was already touching",
    5: "the probe touched nothing",
    6: "homing was interrupted",
    7: "the safety door opened during homing",
    8: "homing could not clear the limit switch",
    9: "homing did not find the limit switch",
}
_ERRORS = {
    5: "homing is switched off",
    8: "it is not idle",
    9: "it is locked by an alarm or an emergency stop",
    13: "the safety door is open",
}
STOP_INPUTS = {
    "E": "the emergency stop is pressed",
    "D": "the safety door is open",
    "H": "the feed hold is pressed",
    "R": "the reset button is pressed",
    "F": "a motor driver reports a fault",
}
_NORMALLY_CLOSED = (
    "a new grblHAL board expects normally closed switches, and reads open inputs as active: "
    "wire them so, or invert the unused and normally open ones with $14. Otherwise, "
)
STOP_STATES = {
    "Hold": "a feed hold stopped the stage",
    "Door": "the safety door was opened",
    "Sleep": "the controller was put to sleep",
}

GRBL = Dialect(
    "Grbl",
    signature=r"Grbl \d|\[VER:\d",
    version=r"(?:Grbl |\[VER:)(\d\.\d+[a-z]?)",
    travel=Range.BELOW_ZERO,
    alarms={10: "homing did not find the second switch of a dual axis"},
    locks_silently=True,
)
GRBLHAL = Dialect(
    "grblHAL",
    # Built for compatibility it greets as Grbl 1.1f, whose own builds all date from 2017.
    signature=r"[Gg]rblHAL|\[VER:1\.1f\.20[2-9]",
    version=r"(?:GrblHAL |\[VER:)(\d\.\d+[a-z]?(?:\.\d{8})?)",
    travel=Range.INSIDE_PULL_OFF,
    alarms={
        10: "the emergency stop was pressed",
        11: "it needs homing",
        12: "a limit switch is pressed",
        13: "the probe protection tripped",
        14: "the spindle did not reach its speed",
        15: "homing did not find the second switch of a squared axis",
        16: "its self-test failed",
        17: "a motor driver reported a fault",
        18: "homing is wrongly configured",
        19: "a Modbus device failed",
        20: "an I/O expander failed",
        21: "its settings storage failed",
        22: "a buffer overflowed",
    },
    errors={
        18: STOP_INPUTS["R"],
        45: "a limit switch is pressed",
        46: "it needs homing",
        49: "its self-test failed",
        50: STOP_INPUTS["E"],
        51: STOP_INPUTS["F"],
        55: "homing is wrongly configured",
        79: "it is locked by an emergency stop or a limit switch",
    },
    power_up_alarms=(11,),
    restated_alarms=(12,),
    hold_cancels_jog=False,
    door_suspends_jog=True,
    alarm_byte=b"\x87",
    queries=("$+",),
    homing_cycles=("44", "45", "46", "47", "48", "49"),
    input_advice=_NORMALLY_CLOSED,
    rotary_mask="376",
)
FLUIDNC = Dialect(
    "FluidNC",
    signature=r"FluidNC",
    version=r"FluidNC v?(\d[\w.-]*)",
    travel=Range.FROM_HOME,
    alarms={
        10: "the spindle failed",
        11: "an input was active at start-up",
        12: "homing cannot tell which limit switch is pressed",
        13: "the emergency stop or a fault input stopped it",
        14: "it needs homing",
        15: "it has just started",
        16: "an I/O expander restarted",
        17: "a G-code program failed",
        18: "the probe hit a limit",
    },
    errors={
        18: "no homing cycle is configured",
        40: "the emergency stop or a fault input is active",
        152: "its configuration is invalid",
    },
    power_up_alarms=(14, 15),
    always_rotary=True,
    alarm_queries=("$T", "$A"),
    # `$$` has no $22 up to 3.7.12, no $23 up to 3.9.1, and never the homed position. A reset
    # clears the alarm of an invalid configuration, which then shows only in the start-up log.
    queries=("$SS",),
    axis_settings=(
        "homing/cycle",
        "homing/positive_direction",
        "homing/mpos_mm",
        "max_travel_mm",
        "soft_limits",
    ),
)
# A board that is held at its first report has not yet said what it is.
UNKNOWN = Dialect(
    "an unknown firmware",
    signature="",
    version="",
    travel=Range.UNKNOWN,
    input_advice=_NORMALLY_CLOSED,
)


def identify(introduction: str) -> tuple[Dialect, str]:
    """The dialect, and its name with the version. The other two also call themselves Grbl."""
    for dialect in (FLUIDNC, GRBLHAL, GRBL):
        if re.search(dialect.signature, introduction):
            version = max(re.findall(dialect.version, introduction), key=len, default="")
            return dialect, f"{dialect.name} {version}".strip()
    return UNKNOWN, UNKNOWN.name
