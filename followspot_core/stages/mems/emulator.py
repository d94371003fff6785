"""A Mirrorcle controller in terminal mode, which notes whatever would have harmed its mirror."""

import math

_OK, _REFUSED = "MTI-OK", "MTI-ERR InvalidCommand"
_LARGEST_STEP = 0.15


class MemsEmulator:
    """Faults: `refuses` (a command such as "VB"), and `power_cycle`."""

    busy = False

    def __init__(self) -> None:
        self.abuses: set[str] = set()
        self.refuses = ""
        self.power_cycle(0.0)

    def power_cycle(self, _now: float) -> None:
        self.signed_in = self.enabled = False
        self.limits: dict[str, float] = {}
        self.point = (0.0, 0.0)
        self._line = b""

    def step(self, received: bytes, now: float) -> bytes:
        *lines, self._line = (self._line[-200:] + received).split(b"\n")
        replies = (self._answer(line.decode("ascii", "replace").strip()) for line in lines)
        return "".join(reply + "\r\n" for reply in replies if reply).encode()

    def _answer(self, line: str) -> str:
        if not self.signed_in:
            self.signed_in = line == "$MTI$"
            return "MTI-Device emulated Ready in Command Mode" if self.signed_in else ""
        command, *words = line.removeprefix("MTI+").split() or [""]
        try:
            values = [float(word) for word in words]
        except ValueError:
            return _REFUSED
        accepted = line.startswith("MTI+") and command != self.refuses and self._do(command, values)
        if not self.signed_in:
            return "MTI-Device Exit Command Mode"
        return _OK if accepted else _REFUSED

    def _do(self, command: str, values: list[float]) -> bool:
        if command in ("VB", "VD", "BW") and len(values) == 1:
            self._harm(self.enabled, "a limit changed while enabled")
            self.limits[command] = values[0]
        elif command == "GT" and len(values) == 3 and max(map(abs, values)) <= 1:
            self._harm(math.dist(self.point, values[:2]) > _LARGEST_STEP, "a fast step")
            self.point = (values[0], values[1])
        elif command in ("EN", "DI"):
            self._harm(command == "EN" and len(self.limits) < 3, "enabled without limits")
            self._harm(math.hypot(*self.point) > _LARGEST_STEP, "switched while tilted")
            self.enabled = command == "EN"
        elif command == "EX":
            self._harm(self.enabled, "signed out while enabled")
            self.signed_in = False
        else:
            return False
        return True

    def _harm(self, happened: bool, what: str) -> None:
        if happened:
            self.abuses.add(what)
