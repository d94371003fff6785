"""What a closed-loop run gives: T moments, U receivers, V vehicles and M zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.learning.aims import AimRecord
from followspot_core.site import Site, Vehicle
from followspot_core.stages.duty import km_a_year

POLICIES = {
    "none": "no panels",
    "static": "one placement, chosen before the run",
    "reactive": "re-solves at each pose",
    "follow": "the planner",
    "ideal": "knows the true channel and moves at once",
}


@dataclass(frozen=True, eq=False)
class Trace:
    """One policy's run. `offsets` (T, M, 2) are metres from slot 0, and None without panels.

    `links` (T, U) is the access point that each receiver is on, by its index in the site.
    `aims` (T, H, 2) are the heads', and `turned_deg` is the sum over both joints of all of them.
    """

    offsets: FloatArray | None
    snr_db: FloatArray  # (T, U)
    travel_m: float
    moves: int
    links: IntArray = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    handovers: int = 0
    aims: FloatArray | None = None
    turned_deg: float = 0.0

    @classmethod
    def joined(cls, laps: Sequence["Trace"]) -> "Trace":
        offsets = [lap.offsets for lap in laps if lap.offsets is not None]
        aims = [lap.aims for lap in laps if lap.aims is not None]
        return cls(
            np.concatenate(offsets) if offsets else None,
            np.concatenate([lap.snr_db for lap in laps]),
            sum(lap.travel_m for lap in laps),
            sum(lap.moves for lap in laps),
            np.concatenate([lap.links for lap in laps]),
            sum(lap.handovers for lap in laps),
            np.concatenate(aims) if aims else None,
            sum(lap.turned_deg for lap in laps),
        )


@dataclass(frozen=True)
class Score:
    """A row of the table. Means are of dB, over all receivers; None where there is no such time.

    `outage` is the share of receiver time below the threshold, and `outage_s` its sum in seconds.
    """

    stopped_snr_db: float | None
    driving_snr_db: float | None
    p5_snr_db: float
    outage: float
    outage_s: float
    travel_m: float
    moves: int
    handovers: int = 0  # of all receivers
    lanes_snr_db: float | None = None  # while driving along the site's `lanes`
    lanes_p5_snr_db: float | None = None
    turned_deg: float = 0.0
    stage_km_a_year: float = 0.0  # at this pace round the clock: the mean stage, and the busiest
    busiest_km_a_year: float = 0.0

    @classmethod
    def of(
        cls,
        trace: Trace,
        stopped: BoolArray,
        outage_snr_db: FloatArray,
        step: float,
        on_lanes: BoolArray | bool = False,
    ) -> "Score":
        snr, out = trace.snr_db, trace.snr_db < outage_snr_db
        by_stage = np.zeros(1)
        if trace.offsets is not None:
            by_stage = np.linalg.norm(np.diff(trace.offsets, axis=0), axis=2).sum(axis=0)
        lanes = snr[on_lanes & ~stopped]
        return cls(
            stopped_snr_db=float(snr[stopped].mean()) if stopped.any() else None,
            driving_snr_db=None if stopped.all() else float(snr[~stopped].mean()),
            p5_snr_db=float(np.percentile(snr, 5)),
            outage=float(out.mean()),
            outage_s=float(out.sum() * step),
            travel_m=trace.travel_m,
            moves=trace.moves,
            handovers=trace.handovers,
            lanes_snr_db=float(lanes.mean()) if lanes.size else None,
            lanes_p5_snr_db=float(np.percentile(lanes, 5)) if lanes.size else None,
            turned_deg=trace.turned_deg,
            stage_km_a_year=km_a_year(float(by_stage.mean()), len(snr) * step),
            busiest_km_a_year=km_a_year(float(by_stage.max()), len(snr) * step),
        )


@dataclass(frozen=True, eq=False)
class Run:
    """`traces` and `table` are by policy, in the order of POLICIES. `laps` has a table a lap."""

    site: Site
    seed: int
    times: FloatArray  # (T,) seconds, evenly spaced
    vehicles: tuple[Vehicle, ...]
    poses: FloatArray  # (T, V, 3) true x, y and yaw
    receivers: tuple[str, ...]
    antennas: FloatArray  # (T, U, 3)
    stopped: BoolArray  # (T, U)
    outage_snr_db: FloatArray  # (U,) the required SNR, or else `world.outage_snr_db`
    traces: Mapping[str, Trace]
    table: Mapping[str, Score]
    laps: tuple[Mapping[str, Score], ...] = ()
    traced: bool = False
    learnt_aims: tuple[AimRecord, ...] = ()  # by `follow`, at the end
    true_leans: FloatArray = field(default_factory=lambda: np.zeros((0, 2)))  # (H, 2), as built
    tuning_laps: int = 0  # before the run, of which `static` knew the true channel
    stops_only: bool = False  # whether `static` was chosen for standing receivers alone
