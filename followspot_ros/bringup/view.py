"""What `bringup` shows: a live table in a terminal, plain lines in a pipe."""

from collections import Counter

from rich.console import Group
from rich.table import Table
from rich.text import Text

from followspot_core.planning.display.scene import ReceiverView
from followspot_core.site import Site
from followspot_ros.peers.beacon import StageNews
from followspot_ros.peers.observer import CeilingState

_MOST_RECEIVERS = 10
_LARGEST_MAP = (12, 8)  # zones across and down
_MOUNTS_IN_A_ROW = 10
_STYLES = {"IDLE": "green", "MOVING": "yellow", "WAITING": "yellow", "HOMING": "yellow"}
_STYLES |= {"FAULT": "bold red", "HELD": "bold red"}


def plain_line(site: Site, now: CeilingState, seconds: float) -> str:
    receivers = [_receiver_words(r) for r in _weakest(now)]
    parts = [*(receivers or ["no receiver yet"]), stages_line(site, now)]
    return f"{seconds:6.1f} s | " + " | ".join(parts)


def stages_line(site: Site, now: CeilingState) -> str:
    counts = Counter(stage.state.lower() for stage in now.stages.values())
    counts["without a driver"] = site.ceiling.zone_count - len(now.stages)
    return "stages: " + ", ".join(f"{n} {state}" for state, n in sorted(counts.items()) if n)


def live_view(site: Site, now: CeilingState, seconds: float) -> Group:
    hidden = len(now.scene.receivers) - _MOST_RECEIVERS
    notes = [f"and {hidden} stronger receivers"] if hidden > 0 else []
    learning = [r.name for r in _weakest(now) if r.activity == "learning"]
    notes += [f"learning, so panels move on purpose: {', '.join(learning)}"] if learning else []
    notes += [] if now.scene.receivers else ["waiting for a pose or CSI"]
    return Group(
        Text(f"\n{seconds:.0f} s; Ctrl-C stops\n", style="dim"),
        _receiver_table(_weakest(now)),
        *(Text(note, style="dim") for note in notes),
        Text("\n" + stages_line(site, now)),
        *_ceiling_rows(site, now),
    )


def _receiver_words(r: ReceiverView) -> str:
    told = r.activity == "learning" or r.source == "learned"
    source = f"{r.source}, {r.activity}" if told else r.source
    words = f"{r.name} SNR {r.snr_db:.1f} dB, {r.bare_snr_db:.1f} dB without panels ({source})"
    if r.measured_snr_db is not None:
        words += f", reads {r.measured_snr_db:.1f} dB"
    if r.measured_gain_db is not None:
        words += f", measured gain {r.measured_gain_db:+.1f} dB"
    return words


def _receiver_table(receivers: list[ReceiverView]) -> Table:
    """The planner's estimates, and to their right what the radios read, if any does."""
    read = any(r.measured_snr_db is not None or r.measured_gain_db is not None for r in receivers)
    table = Table(
        box=None, header_style="bold", pad_edge=False, padding=(0, 1, 0, 0 if read else 1)
    )
    table.add_column("receiver", max_width=14 if read else 24, no_wrap=True)
    for heading in ("SNR", "without\npanels" if read else "without panels", "gain", "needs"):
        table.add_column(heading, justify="right")
    table.add_column("CSI")
    for heading in ("measured\nSNR", "measured\ngain") if read else ():
        table.add_column(heading, justify="right")
    for r in receivers:
        measured = (
            _level(r.measured_snr_db, r.required_snr_db),
            "-" if r.measured_gain_db is None else f"{r.measured_gain_db:+.1f} dB",
        )
        table.add_row(
            Text(r.name),  # as Text, so that brackets in a name are not taken for markup
            _level(r.snr_db, r.required_snr_db),
            f"{r.bare_snr_db:.1f} dB",
            f"{r.snr_db - r.bare_snr_db:+.1f} dB",
            "-" if r.required_snr_db is None else f"{r.required_snr_db:g} dB",
            r.source,
            *(measured if read else ()),
        )
    return table


def _level(snr_db: float | None, required_db: float | None) -> Text:
    if snr_db is None:
        return Text("-")
    short = required_db is not None and snr_db < required_db
    return Text(f"{snr_db:.1f} dB", style="bold red" if short else "bold")


def _weakest(now: CeilingState) -> list[ReceiverView]:
    weakest = sorted(now.scene.receivers, key=lambda r: r.snr_db)[:_MOST_RECEIVERS]
    return sorted(weakest, key=lambda r: r.name)


def _ceiling_rows(site: Site, now: CeilingState) -> list[Text]:
    """Each zone's slot: laid out as a grid of zones is, with y upwards, or for mounts by number."""
    (columns, rows), count = site.ceiling.grid, site.ceiling.zone_count
    if site.ceiling.mounts:
        columns, rows = _MOUNTS_IN_A_ROW, -(-count // _MOUNTS_IN_A_ROW)
    if columns > _LARGEST_MAP[0] or rows > _LARGEST_MAP[1]:
        return []
    zones = [range(row * columns, min(count, (row + 1) * columns)) for row in range(rows)]
    lines = [Text.assemble(*(_cell(now.stages.get(zone)) for zone in row)) for row in zones]
    marks = ">2 on its way to slot 2; ! fault"
    if not site.ceiling.mounts:
        return [*lines[::-1], Text(f"each zone's slot, zone 0 at the bottom left; {marks}", "dim")]
    labels = [(f"mounts {row[0]:>2}-{row[-1]:<2}", "dim") for row in zones]
    numbered = [Text.assemble(*pair) for pair in zip(labels, lines, strict=True)]
    return [*numbered, Text(f"each mount's slot; {marks}", "dim")]


def _cell(stage: StageNews | None) -> tuple[str, str]:
    if stage is None:
        return f"{'?':>5}", "dim"
    style = _STYLES.get(stage.state, "dim")
    words = "." if stage.slot is None else str(stage.slot)
    if stage.state in ("MOVING", "WAITING") and stage.target is not None:
        words = f">{stage.target}"
    return f"{'!' if 'red' in style else words:>5}", style
