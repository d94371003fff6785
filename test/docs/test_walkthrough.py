"""The walk-through's files and commands are taken from the page itself, and run in its order."""

import csv
import importlib.util
import os
import re
import shlex
import shutil
import socket
from pathlib import Path

import pytest
import yaml
from markdown_it import MarkdownIt
from prerequisites import need
from ros_harness import FOLLOWSPOT, Process, private_domain, wait_for
from web_clients import ask, printed_url, state_of

ROOT = Path(__file__).parents[2]
BLOCKS = [
    (token.info, token.content)
    for token in MarkdownIt().parse((ROOT / "docs/walkthrough.md").read_text("utf-8"))
    if token.type in ("fence", "code_block")
]


class Reader:
    """Types the page's commands one by one, into a shell. Only the port is changed."""

    def __init__(self, home, domain):
        self.folder, self.processes = home / "plant", []
        self.folder.mkdir()
        (home / "config").symlink_to(ROOT / "config")
        program = home / "followspot"
        program.write_text(f'#!/bin/sh\nexec {shlex.join(FOLLOWSPOT)} "$@"\n')
        program.chmod(0o755)
        self.state = home / "state"
        self._env = os.environ | {
            "PATH": f"{home}{os.pathsep}{os.environ['PATH']}",
            "XDG_STATE_HOME": str(self.state),
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(home / "log"),
            "no_proxy": "127.0.0.1",
        }
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = str(free.getsockname()[1])
        self.left = [line for kind, text in BLOCKS if kind == "sh" for line in text.splitlines()]

    def start(self, beginning):
        line = self.left.pop(0)
        assert re.sub(r"^\w+=\w+ ", "", line).startswith(beginning)
        command = ["bash", "-o", "pipefail", "-c", "exec env " + line.replace("8080", self._port)]
        self.processes.append(Process(command, self.folder, self._env))
        return self.processes[-1]

    def run(self, beginning):
        process = self.start(beginning)
        assert process.wait(300) == 0, process.stderr
        return process.stdout

    def close(self):
        for process in self.processes:
            process.stop()
            print(process.command, process.stdout, process.stderr, sep="\n")


@pytest.fixture
def reader(tmp_path):
    need(importlib.util.find_spec("rclpy"), "ROS 2 (rclpy) is not installed")
    need(shutil.which("curl"), "curl is not installed")
    with private_domain() as domain:
        reader = Reader(tmp_path, domain)
        yield reader
        reader.close()
    assert not any("Traceback" in process.stderr for process in reader.processes)


def plan(reader, brief):
    reader.run("cp ")
    (reader.folder / "brief.yaml").write_text(brief)
    reader.run("followspot simulate")
    assert reader.run("followspot coverage").startswith("1 weak stretch")
    assert re.search(r"map +warehouse_map", reader.run("followspot check"))

    design = reader.run("followspot design")
    assert "second access point" in design
    assert re.search(r"weak stretch 1 .* the log", design)
    mounts = yaml.safe_load((reader.folder / "site.yaml").read_text())["ceiling"]["mounts"]
    with (reader.folder / "mounts.csv").open(encoding="utf-8-sig") as sheet:
        assert len(list(csv.DictReader(sheet))) == len(mounts) == 4

    rows = re.findall(r"(none|static|follow) +[\d.]+ +([\d.]+)", reader.run("followspot simulate"))
    driving = {policy: float(snr_db) for policy, snr_db in rows}
    assert driving["follow"] > max(driving["none"], driving["static"]) + 1.5
    for report in ("coverage.html", "design.html", "run.html"):
        assert "</html>" in (reader.folder / report).read_text("utf-8")


def commission(reader):
    assert reader.run("followspot stages probe").count("emulated") == 4
    assert "slot 1, x 0.0200 m" in reader.run("followspot stages move")
    assert "should be at x 11 m, y 9 m" in reader.run("followspot stages point")


def run_and_watch(reader):
    running = reader.start("followspot bringup").wait_for_output("ready in")
    url = printed_url(running)
    assert ask(url, "/")[0] == 200
    wait_for(lambda: b"\nfollowspot_receiver_measured_gain" in ask(url, "/metrics")[1], "a gain")
    assert 'measured_snr_db{receiver="agv1"}' in reader.run("curl")
    wait_for(lambda: [r["source"] for r in state_of(url)["receivers"]] == ["learned"], "learning")
    assert any(head["receiver"] == "agv1" for head in state_of(url)["heads"])
    assert running.stop() == 0
    assert list(reader.state.rglob("learned-*.npz"))


def move_to_the_real_hall(reader, stages):
    """The ports lead into the test's folder, so that no machine's own stages are opened."""
    assert "/dev/" in stages
    with (reader.folder / "site.yaml").open("a") as site:
        site.write(stages.replace("/dev/", f"{reader.folder}/dev/"))
    running = reader.start("followspot bringup").wait_for_output("ready in")
    url = printed_url(running)
    wait_for(lambda: {z["state"] for z in state_of(url)["zones"]} == {"fault"}, "missing ports")
    assert not state_of(url)["simulated"]
    assert running.stop() == 0


@pytest.mark.timeout(600)
def test_every_command_of_the_walkthrough_does_what_the_page_says(reader):
    assert {kind for kind, _ in BLOCKS} == {"sh", "yaml"}
    brief, stages = (text for kind, text in BLOCKS if kind == "yaml")
    plan(reader, brief)
    commission(reader)
    run_and_watch(reader)
    move_to_the_real_hall(reader, stages)
    assert not reader.left
