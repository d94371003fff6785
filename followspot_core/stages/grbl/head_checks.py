"""What a real controller must be set up for before it may turn a head."""

from collections.abc import Mapping

from followspot_core.site.head_axes import AXIS_LETTERS, Joint
from followspot_core.site.stages import Stage
from followspot_core.stages.drive import ACKNOWLEDGE, StageAlarm
from followspot_core.stages.grbl.dialects import Dialect

TOP_RATE, ACCELERATION = 110, 120  # of X; each later axis has the next number
_ROTARY_OPTIONS = "701"
_ROUNDING = 1.001


def check_head(stage: Stage, dialect: Dialect, settings: Mapping[str, float], homes: bool) -> None:
    """Raise StageAlarm, naming the key or the setting to change."""
    if not homes:
        cause = "the controller does not home, so `pan.zero` and `tilt.zero` say nothing"
        raise StageAlarm(cause, f"switch on homing for every axis of the head, {ACKNOWLEDGE}")
    rotary = _rotary(stage, dialect, settings)
    if int(settings.get(_ROTARY_OPTIONS, 0)) & 1 and 0 < len(rotary) < len(stage.axes):
        cause = "$701 applies the feed to linear axes alone, so the head could turn too fast"
        raise StageAlarm(cause, f"set $701=0, {ACKNOWLEDGE}")
    for joint in stage.joints:
        if joint.scale is None and joint.axis not in rotary:
            cause = f"the controller does not say that {joint.axis} counts degrees"
            raise StageAlarm(cause, f"add `{joint.name}.scale` to the site file, and restart")
        if head := stage.head:
            _check_rate(joint, "speed", head.speed * 60, TOP_RATE, settings)
            _check_rate(joint, "acceleration", head.acceleration, ACCELERATION, settings)


def _rotary(stage: Stage, dialect: Dialect, settings: Mapping[str, float]) -> list[str]:
    mask = 0b111 if dialect.always_rotary else int(settings.get(dialect.rotary_mask, 0))
    return [axis for bit, axis in enumerate("ABC") if mask >> bit & 1 and axis in stage.axes]


def _check_rate(
    joint: Joint, key: str, radians: float, first: int, settings: Mapping[str, float]
) -> None:
    """The time to rest is predicted from these, and the planner counts on the site's."""
    number, needed = first + AXIS_LETTERS.index(joint.axis), radians * joint.per_radian
    if (found := settings.get(str(number), 0.0)) * _ROUNDING < needed:
        cause = f"the head's {key} needs ${number} of {needed:.0f} for {joint.name}, not {found:g}"
        raise StageAlarm(cause, f"raise that setting or lower `head.{key}`, and restart")
