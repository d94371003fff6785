"""End with the program that started this one. `ros2 launch` leaves its nodes running on SIGTERM
(ros2/launch#666), and no launcher can end them once it is killed. Needs no ROS."""

import os
import re
import signal
import threading
import time
from collections.abc import Callable
from pathlib import Path

LAUNCHER_VARIABLE = "FOLLOWSPOT_LAUNCHER_PID"
_POLL = 0.05


def watch_launcher(on_death: Callable[[], None]) -> None:
    """Call `on_death` from a thread once the launcher is gone, if this process has a launcher."""
    parent = os.getppid()
    # Our launch file names itself, as it may die before we get here, or use a launch prefix.
    named = os.environ.pop(LAUNCHER_VARIABLE, "")
    if not named.isdecimal() and not _is_launcher(parent):
        return
    launcher = int(named) if named.isdecimal() else parent

    def watch() -> None:
        while os.getppid() == parent and _exists(launcher):
            time.sleep(_POLL)
        on_death()

    threading.Thread(target=watch, name="launcher", daemon=True).start()


def _is_launcher(parent: int) -> bool:
    """`ros2 launch`, `ros2 run` and every other user of `launch` is a Python program. A shell or
    systemd is none, and `nohup` and `setsid` ask for a life of one's own."""
    try:
        program = Path(f"/proc/{parent}/exe").readlink().name
        detached = os.getsid(0) != os.getsid(parent)
        detached |= _ignores_hangup(os.getpid()) and not _ignores_hangup(parent)
    except OSError:  # another user's process, or no /proc
        return False
    return program.startswith("python") and not detached


def _ignores_hangup(pid: int) -> bool:
    mask = re.search(rb"^SigIgn:\s*(\w+)", Path(f"/proc/{pid}/status").read_bytes(), re.MULTILINE)
    return bool(mask and int(mask[1], 16) >> (signal.SIGHUP - 1) & 1)


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
