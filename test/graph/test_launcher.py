"""Which parents a process ends with."""

import os
import subprocess
import sys

import pytest

from followspot_ros.runtime.launcher import LAUNCHER_VARIABLE

CHILD = """
import os, sys, threading, time
from followspot_ros.runtime.launcher import watch_launcher
died, parent = threading.Event(), os.getppid()
watch_launcher(died.set)
print("watching", flush=True)
while os.getppid() == parent and not died.is_set():
    time.sleep(0.01)
while threading.active_count() > 1:
    time.sleep(0.01)
print("ends" if died.is_set() else "lives on")
"""
PYTHON = (sys.executable, "-c", "import subprocess, sys; subprocess.run(sys.argv[1:])")
SHELL = ("sh", "-c", '"$@" & wait', "-")


def fate(*parent):
    command = [*parent, sys.executable, "-c", CHILD]
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **options) as run:
        assert run.stdout.readline() == "watching\n"
        run.kill()
        return run.stdout.read().strip()


@pytest.mark.parametrize(
    ("parent", "expected"),
    [
        (PYTHON, "ends"),
        (("nohup", *PYTHON), "ends"),
        ((*PYTHON, "setsid"), "lives on"),
        (("env", "--default-signal=HUP", *PYTHON, "nohup"), "lives on"),
        (SHELL, "lives on"),
        ((*SHELL, "nohup"), "lives on"),
    ],
)
def test_a_process_ends_with_a_launcher_but_outlives_a_shell_or_when_detached(parent, expected):
    assert fate(*parent) == expected


def test_a_launcher_that_died_before_its_node_was_up_is_noticed():
    with subprocess.Popen(["true"]) as gone:
        pass
    code = "from followspot_ros.run import stop_signals; exit(not stop_signals().wait(30))"
    env = os.environ | {LAUNCHER_VARIABLE: str(gone.pid)}
    assert subprocess.run([sys.executable, "-c", code], env=env, check=False).returncode == 0
