"""Run `followspot` to its end, as a user would."""

import subprocess

from ros_harness import FOLLOWSPOT


def followspot(*arguments, code=0, **options):
    done = subprocess.run(
        [*FOLLOWSPOT, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done
