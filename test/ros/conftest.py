import importlib.util
import os
import signal
import subprocess
from contextlib import suppress

import pytest
from prerequisites import need
from ros_harness import FOLLOWSPOT, Client, Process, private_domain


@pytest.fixture
def ahead_of_other_tests():
    """For a test that races a real vehicle's clock. What starts after this gets the cores first,
    where the user may ask for that."""
    before = os.getpriority(os.PRIO_PROCESS, 0)
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, -15)
    yield
    os.setpriority(os.PRIO_PROCESS, 0, before)


@pytest.fixture
def domain():
    need(importlib.util.find_spec("rclpy"), "ROS 2 (rclpy) is not installed")
    with private_domain() as number:
        yield number


@pytest.fixture
def client(domain):
    client = Client(domain)
    yield client
    client.close()


@pytest.fixture
def start(domain, tmp_path):
    """Start any command on the test's domain. Whatever still runs at the end is stopped."""
    processes = []

    def start(*command, **env):
        ros = {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(tmp_path / "log")}
        processes.append(Process(command, tmp_path, os.environ | ros | env))
        return processes[-1]

    yield start
    for process in processes:
        process.popen.send_signal(signal.SIGCONT)
        process.popen.terminate()
    for process in processes:
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.stop(signal.SIGKILL)
        print(process.command, process.stdout, process.stderr, sep="\n")
    for process in processes:
        assert "Traceback" not in process.stderr
        assert "dropped a message: unexpected" not in process.stderr


@pytest.fixture
def followspot(start):
    """Start `followspot` with these arguments."""
    return lambda *arguments, **env: start(*FOLLOWSPOT, *arguments, **env)


@pytest.fixture
def bringup(followspot):
    """Start `followspot bringup` with these arguments, and wait until it is ready."""
    return lambda *arguments, **env: followspot("bringup", *arguments, **env).wait_for_output(
        "ready in"
    )
