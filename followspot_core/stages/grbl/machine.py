"""An emulated GRBL controller below its serial protocol: states, inputs, homing and limits."""

from collections import deque
from collections.abc import Mapping

from followspot_core.stages.emulation.carriage import Carriage
from followspot_core.stages.grbl.gcode import GcodeError
from followspot_core.stages.grbl.geometry import ACCELERATION, TOP_RATE, AxisGeometry
from followspot_core.stages.lookahead import Vector


class Machine(AxisGeometry):
    """`carriage.position` is the truth, in the machine coordinates of a homed stage.

    It has a motor for each entry of `position`, from X on, and reports at least `axes` axes.
    """

    def __init__(
        self,
        settings: Mapping[int, float] | None = None,
        position: Vector = (0.0, 0.0),
        flavour: str = "grbl",
        axes: int = 3,
        boot_time: float = 0.0,
        home: Vector | None = None,
    ) -> None:
        super().__init__(settings or {}, flavour, len(position), home)
        self.banner = self.flavour.banner
        self.carriage = Carriage(position)
        self.work_offset: Vector = (0.0,) * len(position)
        self.homing_fails = self.swallows_ok = self.misconfigured = False
        self.inputs = ""
        self.goals: deque[Vector] = deque(maxlen=100)  # of the moves that it was sent, in truth
        self.homings = 0
        self.state = "Alarm" if self._starts_locked else "Idle"
        self._axes, self._boot_time = max(axes, len(position)), boot_time
        self._out: list[str] = []
        self._now = self._awake_at = self._chatter_at = 0.0
        self._zero: Vector = position if self.settings[22] else (0.0,) * len(position)
        self._alarm = self.flavour.unhomed_alarm if self._starts_locked else 0
        self._homed = self._config_alarm = False
        self._clear()

    def _clear(self) -> None:
        self._line = bytearray()
        self._lines: deque[str] = deque()
        self._queued: deque[tuple[str, Vector, float]] = deque()
        self._running: tuple[str, Vector, float] | None = None
        self._inches = self._relative = self._dwelling = self._locked_up = False
        self._suspended = False
        self._feed, self._reports, self._error, self._after_cr = 0.0, 0, "", False

    @property
    def _starts_locked(self) -> bool:
        return bool(int(self.settings[22]) & (4 if self.flavour.family == "grblhal" else 1))

    def power_cycle(self, now: float) -> None:
        self.carriage.halt(now)
        self._zero, self._homed, self._alarm = self.carriage.position, False, 0
        self.state, self._awake_at, self._chatter_at = "Boot", now + self._boot_time, now
        self._clear()

    def hit_limit(self, now: float) -> None:
        self._catch_up(now)
        if self.state not in ("Alarm", "Boot"):
            self._lock_up(1)

    def press(self, letter: str, now: float) -> None:
        """E is the emergency stop, D the door, H the feed hold and R the reset button."""
        self._catch_up(now)
        self.inputs += letter
        if self.state == "Boot":
            return
        if letter == "R":
            self._reset()
        elif letter == "H":
            self._feed_hold()
        elif letter == "E" and (self._is_hal or self.state != "Alarm"):
            homing = self.state == "Home"
            self._out += ["ALARM:6"] * (homing and self._is_hal)
            self._lock_up(self.flavour.emergency_alarm)
            self._out += ["ok"] * homing
        elif letter == "D" and self.state == "Home":
            self._fail_homing(7)
        elif letter == "D" and self.state != "Alarm":
            self._queued.clear()
            self.carriage.brake(now)
            self._suspended = self._is_hal and self.state == "Jog"  # and still says Jog
            self.state = self.state if self._suspended else "Door"

    def underrun(self, now: float) -> None:
        """Its steps run out for an instant, so it goes on with its jogs as a Run."""
        self._catch_up(now)
        if self.state == "Jog" and self._running and not (self.carriage.braking or self._suspended):
            self.state, self._running = "Run", ("Run", *self._running[1:])

    def release(self, letter: str) -> None:
        self.inputs = self.inputs.replace(letter, "")

    def _catch_up(self, now: float) -> None:
        self._now = now
        self.carriage.advance(now)
        if self.state == "Boot":
            self._boot()
        while self._queued and self._takes_jogs_on:
            self._running = _, goal, feed = self._queued.popleft()
            self.carriage.go_on(goal, feed / 60, *self._limits())
        if (
            self.carriage.moving
            or self._suspended
            or self.state not in ("Idle", "Run", "Jog", "Home")
        ):
            return
        if self.state == "Home":
            self._end_homing()
        elif self._queued:
            self._running = self.state, goal, feed = self._queued.popleft()
            accelerations, speeds = self._limits()
            self.carriage.go(goal, feed / 60, accelerations, now, speeds)
        else:
            self._out += ["ok"] if self._dwelling else []
            self.state, self._running, self._dwelling = "Idle", None, False

    @property
    def _takes_jogs_on(self) -> bool:
        """Jogs run into each other. Other moves, which the driver never sends, go one by one."""
        return self.state == "Jog" and self.carriage.moving and not self.carriage.braking

    def _limits(self) -> tuple[Vector, Vector]:
        """Each axis's acceleration and top speed."""
        speeds = tuple([rate / 60 for rate in self.of_each_axis(TOP_RATE)])
        return self.of_each_axis(ACCELERATION), speeds

    def _boot(self) -> None:
        if self._now >= self._awake_at:
            self._config_alarm = self.misconfigured
            self._greet(alarm=self._starts_locked or self.misconfigured)
            if self._is_fluid and self._starts_locked and not self.misconfigured:
                self._raise_alarm(self.flavour.unhomed_alarm)
        elif self._is_fluid and self._now >= self._chatter_at:
            self._out.append("[MSG:INFO: Connecting..]")
            self._chatter_at = self._now + 2

    def _feed_hold(self) -> None:
        if self.state == "Jog" and not self._is_hal:
            self._cancel_jog()
        elif self.state in ("Idle", "Run"):
            self._queued.extendleft([self._running] if self._running else [])
            self.carriage.brake(self._now)
            self.state = "Hold"

    def _cancel_jog(self) -> None:
        self._queued.clear()
        self.carriage.brake(self._now)

    def _reset(self) -> None:
        if self._is_hal and "E" in self.inputs:
            return
        alarm = 6 if self.state == "Home" else 3 if self.carriage.moving or self._suspended else 0
        if self._is_fluid and self._locked_up:
            alarm = self.flavour.unhomed_alarm if self.settings[22] else 0
        locked = self.state == "Alarm" and not (self._is_fluid and self._locked_up)
        if alarm:
            self._raise_alarm(alarm)
        self._greet(alarm=bool(alarm) or (locked and not self._config_alarm))
        self._config_alarm = False  # FluidNC forgets, though its configuration is no better

    def _greet(self, alarm: bool) -> None:
        self._clear()
        door = "D" in self.inputs and not self._is_fluid
        self.state = "Alarm" if alarm else "Door" if door else "Idle"
        self._out += ["", self.banner]
        if self._is_hal and "E" in self.inputs:
            self._lock_up(self.flavour.emergency_alarm)
        elif self._is_hal and self._starts_locked and not self._homed:
            if self._alarm != self.flavour.unhomed_alarm:
                self._raise_alarm(self.flavour.unhomed_alarm)
        elif alarm and not self._is_fluid:
            self._out.append("[MSG:'$H'|'$X' to unlock]")

    def _raise_alarm(self, code: int) -> None:
        self._homed &= not (self.carriage.moving or self._suspended)
        self.carriage.halt(self._now)
        self.state, self._alarm = "Alarm", code
        self._out.append(f"ALARM:{code}")

    def _lock_up(self, alarm: int) -> None:
        self._clear()
        self._raise_alarm(alarm)
        self._locked_up = True
        self._out.append("[MSG:Reset to continue]")

    def _start_homing(self) -> None:
        for refused, error in (
            (
                "E" in self.inputs or (self._is_hal and self._locked_up),
                self.flavour.emergency_error,
            ),
            (self._config_alarm, 152),
            (not self.settings[22], 5),
            ("D" in self.inputs, 13),
        ):
            if refused:
                raise GcodeError(error)
        at = self.carriage.position
        home = tuple(self.homed_position(i) if self._homes(i) else at[i] for i in self.motors)
        self.state, self._homed, self._locked_up, self._alarm = "Home", False, False, 0
        self.homings += 1
        self.carriage.go(home, self.settings[25] / 60, self.of_each_axis(ACCELERATION), self._now)

    def _end_homing(self) -> None:
        if self.homing_fails:
            self._fail_homing(9)
        else:
            self._zero = tuple(0.0 if self._homes(i) else self._zero[i] for i in self.motors)
            self.state, self._homed = "Idle", True
            self._out.append("ok")

    def _fail_homing(self, alarm: int) -> None:
        self._raise_alarm(alarm)
        self._out += ["ok"] * (alarm == 9)
        if not self._is_fluid:
            self._greet(alarm=True)

    def _plan(self, goal: Vector, feed: float, jog: bool) -> None:
        self.goals.append(goal)
        if self.settings[20]:
            ranges = map(self.travel, self.motors)
            inside = tuple(
                min(max(at, low + zero), high + zero)
                for at, zero, (low, high) in zip(goal, self._zero, ranges, strict=True)
            )
            if inside != goal and not jog:
                self._lock_up(2)
                return
            if inside != goal and not self._is_fluid:  # which cuts the jog short without a word
                raise GcodeError(15)
            goal = inside
        self._queued.append(("Jog" if jog else "Run", goal, feed))
