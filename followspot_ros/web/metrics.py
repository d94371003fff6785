"""A state in Prometheus's text format. What is not known has no sample, never an old one."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_LEVELS = {
    "measured_snr_db": "SNR by the receiver's latest reading.",
    "predicted_snr_db": "SNR as the planner predicts it.",
    "required_snr_db": "SNR that the receiver needs.",
    "measured_gain_db": "By readings alone: the latest, over the first at this place.",
    "modelled_gain_db": "By the planner's model: now, over no panels.",
}
_ACTIVITIES = ("driving", "learning", "holding")
_WEAR = {
    "travel_m": ("travel_meters", "Travel of the stage, across restarts."),
    "moves": ("moves", "Moves of the stage, across restarts."),
    "turned_deg": ("turned_degrees", "Pan and tilt of its head together, across restarts."),
}


def exposition(state: dict[str, Any]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Collector(state))
    return generate_latest(registry)


class _Collector:
    def __init__(self, state: dict[str, Any]) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        state = self._state
        heard = state["planner"] != "silent"
        yield GaugeMetricFamily("followspot_planner_up", "1 while the planner is heard.", heard)
        yield GaugeMetricFamily(
            "followspot_simulated", "1 while vehicles and radio are simulated.", state["simulated"]
        )
        problems = _gauge("problems", "Lines of the page's list of problems.", "level")
        counts = Counter(problem["level"] for problem in state["problems"])
        for level in ("warning", "error"):
            problems.add_metric([level], counts[level])
        yield problems
        yield from _receivers(state["receivers"])
        yield from _stages(state["zones"])


def _receivers(receivers: list[dict[str, Any]]) -> Iterator[Metric]:
    for key, meaning in _LEVELS.items():
        level = _gauge(f"receiver_{key}", meaning, "receiver")
        for receiver in receivers:
            if receiver[key] is not None:
                level.add_metric([receiver["name"]], receiver[key])
        yield level
    doing = _gauge("receiver_activity", "1 for what it is doing now.", "receiver", "activity")
    for receiver in receivers:
        for activity in _ACTIVITIES if receiver["activity"] else ():
            doing.add_metric([receiver["name"], activity], receiver["activity"] == activity)
    yield doing


def _stages(zones: list[dict[str, Any]]) -> Iterator[Metric]:
    up = _gauge("stage_up", "1 while the stage's driver is heard.", "zone")
    fault = _gauge("stage_fault", "1 while the stage is at fault, or held by a conflict.", "zone")
    doing = _gauge("stage_state", "1, with the stage's present state as a label.", "zone", "state")
    for zone in zones:
        number, heard = str(zone["zone"]), zone["state"] != "unheard"
        up.add_metric([number], heard)
        doing.add_metric([number, zone["state"]], 1)
        if heard:
            fault.add_metric([number], zone["state"] in ("fault", "held"))
    yield from (up, fault, doing)
    for key, (name, meaning) in _WEAR.items():
        total = CounterMetricFamily(f"followspot_stage_{name}", meaning, labels=["zone"])
        for zone in zones:
            if zone[key] is not None:
                total.add_metric([str(zone["zone"])], zone[key])
        yield total


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"followspot_{name}", meaning, labels=labels)
