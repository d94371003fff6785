"""The forms of the lines that a GRBL controller prints."""

import re
from dataclasses import dataclass

from followspot_core.stages.lookahead import Vector

_NUMBER = r"-?\d{1,10}(?:\.\d+)?"
_VECTOR = rf"({_NUMBER}(?:,{_NUMBER}){{1,8}})"
STATUS = re.compile(rf"<([A-Za-z]+)(?::(\d+))?\|([MW])Pos:{_VECTOR}(\|[^<>]*)?>$")
REPLY = re.compile(r"(?:.*[^ -~].*?)?(ok|error:[ -~]{1,60})")  # perhaps after line noise
OFFSET = re.compile(rf"\|WCO:{_VECTOR}(?:\||$)")
INPUTS = re.compile(r"\|Pn:(\w*)")
PARAMETER = re.compile(rf"\[(G5\d|G92):{_VECTOR}\]")
SETTING = re.compile(rf"\$(\d+|/[\w/]+)=({_NUMBER}|true|false)(?:\s.*)?$")
BANNER = re.compile(r"Grbl(HAL)? \d|FluidNC v?\d|\['\$' .*for help\]")
MISCONFIGURED = re.compile(
    r"\(ConfigAlarm\)|Configuration alarm|Configuration is invalid|MSG:ERR:.*"
    r"([Cc]onfiguration (file|.*error)|(Validation|Initialization|Critical) error|Ignored key|"
    r"config file|cannot be used as|does not support|not defined|motor1 defined|UART:\d)"
)


@dataclass(frozen=True)
class StatusLine:
    """`position` is as printed: in work coordinates if `is_work`, and perhaps in inches."""

    state: str
    code: int | None
    position: Vector
    is_work: bool
    printed: str


def vector(printed: str) -> Vector:
    return tuple(map(float, printed.split(",")))
