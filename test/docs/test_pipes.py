"""A command whose output is piped into `head` still writes its files."""

import os
import shlex
import subprocess

import pytest
from design_halls import HALL, PRESS
from ros_harness import FOLLOWSPOT


@pytest.mark.parametrize(
    "line",
    [
        "coverage log.csv --report out.html",
        "design hall.yaml --panels 1 -o site.yaml --sheet out.csv --report out.html",
        "simulate --site bench --policies none --duration 1 --log out.csv --report out.html",
    ],
    ids=lambda line: line.split()[0],
)
def test_the_files_are_written_when_nobody_reads_the_output(tmp_path, line):
    (tmp_path / "hall.yaml").write_text(HALL + PRESS)
    (tmp_path / "log.csv").write_text("x,y,rssi\n0,0,-60\n1,0,-60\n2,0,-50\n")
    arguments, (reading, writing) = shlex.split(line), os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed:
        done = subprocess.run(
            [*FOLLOWSPOT, *arguments],
            stdout=closed,
            stderr=subprocess.PIPE,
            cwd=tmp_path,
            check=False,
        )
    assert b"Traceback" not in done.stderr
    assert all((tmp_path / name).exists() for name in arguments if "out." in name), done.stderr
