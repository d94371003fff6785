"""The survey's loop: move, settle, listen, append."""

import itertools
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import click
from rclpy.parameter import Parameter

from followspot_core.commands.progress import progress
from followspot_core.errors import FollowSpotError
from followspot_core.radio.calibration.plan import survey_placements
from followspot_core.radio.measured.plausibility import ReadingsCheck
from followspot_core.radio.stored.soundings_log import SoundingsLog
from followspot_ros.run import ros_running
from followspot_ros.runtime.stop_signals import StopSignals
from followspot_ros.survey.node import SurveyNode

_TAKEOVER_TIME, _MOVE_TIME, _READING_TIME = 15.0, 180.0, 2.0
_MENTION_AFTER = 8.0
_MOST_SILENT = 5  # soundings in a row
_MOST_ALIKE = 40


class _Stopped(Exception):
    """A signal asked for the end."""


class _Doubts:
    """Warns once of what is wrong with a receiver's readings, before an hour is spent on them."""

    def __init__(self, name: str) -> None:
        self._name, self._check = name, ReadingsCheck()
        self._latest: deque[complex] = deque(maxlen=_MOST_ALIKE)
        self._said_implausible = self._said_frozen = False

    def observe(self, reading: complex) -> None:
        self._latest.append(reading)
        if isinstance(reading, float):
            self._check.observe(reading)
        if not self._said_implausible and (warning := self._check.warning):
            self._said_implausible = True
            self._say(warning)
        if not self._said_frozen and self._latest.count(reading) == _MOST_ALIKE:
            self._said_frozen = True
            self._say(
                f"the reading never changed in {_MOST_ALIKE} soundings; "
                "check that the radio refreshes it, which takes traffic"
            )

    def _say(self, warning: str) -> None:
        click.echo(f"Warning: {self._name}: {warning}", err=True)


def run_survey(
    site_path: Path,
    namespace: str,
    log: SoundingsLog,
    count: int,
    settle: float,
    signals: StopSignals,
) -> None:
    """Append to `log` until it has `count` soundings, or a signal comes."""
    with ros_running() as spinner, suppress(_Stopped):
        site = [Parameter("site", value=str(site_path))]
        node = spinner.add(SurveyNode(namespace=namespace, parameter_overrides=site))
        _require(node.obstacle, _TAKEOVER_TIME, signals)
        plan = enumerate(survey_placements(node.site.ceiling))
        silences = dict.fromkeys(log.receivers, 0)
        doubts = {name: _Doubts(name) for name in log.receivers}
        with progress("soundings", count, log.done) as step:
            for number, placement in itertools.islice(plan, log.next_number, None):
                heard = _sound(node, placement.tolist(), set(log.receivers), settle, signals)
                if heard:
                    log.append(number, placement.tolist(), heard)
                    step()
                for name, reading in heard.items():
                    doubts[name].observe(reading)
                if log.done >= count:
                    break
                silences = {name: 0 if name in heard else n + 1 for name, n in silences.items()}
                if silent := [name for name, n in silences.items() if n >= _MOST_SILENT]:
                    raise FollowSpotError(
                        f"no readings come for {silent} on {node.resolve_topic_name('readings')}; "
                        "check their frame_id and their clocks, or leave them out with --receiver"
                    )


def _sound(
    node: SurveyNode, slots: list[int], receivers: set[str], settle: float, signals: StopSignals
) -> dict[str, complex]:
    while True:
        node.command(slots)
        _require(node.unsettled, _MOVE_TIME, signals)
        _wait(lambda: False, settle, signals)
        node.listen()
        _wait(lambda: receivers <= node.heard.keys(), _READING_TIME, signals)
        if not node.unsettled():  # else a stage failed meanwhile, and the readings are void
            return {name: reading for name, reading in node.heard.items() if name in receivers}


def _require(hindrance: Callable[[], str], seconds: float, signals: StopSignals) -> None:
    if not _wait(lambda: not hindrance(), _MENTION_AFTER, signals):
        click.echo(f"waiting: {hindrance()}", err=True)
        if not _wait(lambda: not hindrance(), seconds - _MENTION_AFTER, signals):
            raise FollowSpotError(f"the survey cannot go on: {hindrance()}")


def _wait(done: Callable[[], bool], seconds: float, signals: StopSignals) -> bool:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() >= deadline:
            return False
        if signals.wait(0.005):
            raise _Stopped
    return True
