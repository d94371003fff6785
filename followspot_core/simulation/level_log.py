"""The log that a simulated fleet would have kept with no panels, for `followspot coverage`."""

from collections.abc import Iterator
from pathlib import Path

from followspot_core.coverage.log import LOG_VERSION
from followspot_core.files.csv_out import write_csv
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import READING_PERIOD, World
from followspot_core.simulation.result import Run

_COLUMNS = ("time_s", "receiver", "x", "y", "z", "level_dbm", "access_point", "format_version")


def write_level_log(path: Path, run: Run) -> None:
    """A row for each reading that is due, with no level if the radio heard nothing."""
    write_csv(path, [_COLUMNS, *_rows(run)])


def _rows(run: Run) -> Iterator[tuple[object, ...]]:
    site, trace = run.site, run.traces["none"]
    radios, settings = Radios(World(site, run.seed), run.seed), site.world.readings
    every, delay = (round(s / READING_PERIOD) for s in (settings.period, settings.delay))
    for tick, snr_db in enumerate(trace.snr_db):
        heard = radios.listen(10 ** ((snr_db - site.radio.budget_db) / 10), trace.links[tick])
        if tick < delay or (tick - delay) % every:
            continue
        for name, antenna in zip(run.receivers, run.antennas[tick].round(3).tolist(), strict=True):
            on = site.radio.listed[radios.access_points.get(name, 0)].name
            link = (round(heard[name], 2), on) if name in heard else ("", "")
            yield round(tick * READING_PERIOD, 3), name, *antenna, *link, LOG_VERSION
