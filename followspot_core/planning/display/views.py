"""A receiver as the planner shows it: what is believed, and beside that what is measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.planning.association import UNLISTED
from followspot_core.planning.belief.by_link import Beliefs
from followspot_core.planning.display.scene import RadioView, ReceiverView, VehicleView
from followspot_core.planning.exploration.explorer import Explorer
from followspot_core.planning.exploration.learning import Learning
from followspot_core.planning.exploration.listening import Listener
from followspot_core.planning.exploration.stay import Stay
from followspot_core.planning.horizon import ReceiverState, at_times
from followspot_core.planning.receivers import Receivers
from followspot_core.planning.traffic import Snapshot, Traffic
from followspot_core.radio.model import snr_db
from followspot_core.site import Site

_FROZEN = (
    "its level ignores the panels, so they hold and nothing is learnt: it has not changed at all, "
    "so the driver or the bridge may be repeating an old level, or the radio may be idle"
)
_DEAF = (
    "its level ignores the panels, so they hold and nothing is learnt: it may be on another access "
    "point or band, the readings may be another receiver's, the panels may not be moving with "
    "their stages, or they may be too weak here"
)


@dataclass(frozen=True)
class Viewer:
    """Reads the planner's parts, and changes none of them."""

    site: Site
    beliefs: Beliefs
    known: Receivers
    learning: Learning
    explorer: Explorer

    def receivers(
        self, served: Sequence[ReceiverState], traffic: Snapshot, offsets: FloatArray, now: float
    ) -> tuple[ReceiverView, ...]:
        """With the panels at `offsets` (M, 2)."""
        if not served:
            return ()
        expected = self.beliefs.expect(
            at_times(served, np.zeros(1)), offsets[None, :, None], traffic
        )
        powers = expected.power_under(np.zeros(len(offsets), np.int64)), expected.bare
        snr, bare = snr_db(self.site, np.array(powers)).tolist()
        return tuple(self._view(*row, now) for row in zip(served, snr, bare, strict=True))

    def _view(self, receiver: ReceiverState, snr: float, bare: float, now: float) -> ReceiverView:
        name = receiver.name
        radio, stay = self.learning.radios.get(name), self.learning.stays.get(name)
        trying = self.explorer.listens_to(stay) or receiver.aimed == math.inf
        view = ReceiverView(
            name,
            receiver.point,
            snr,
            bare,
            receiver.required_snr_db,
            receiver.estimate.source if receiver.estimate and not receiver.arrival else "model",
            self.known.warning(receiver, now),
            activity="driving" if receiver.arrival else "learning" if trying else "holding",
            access_point=receiver.link,
        )
        if self.known.association.is_unlisted(name):
            return replace(view, access_point=UNLISTED)
        link = self.beliefs.links[receiver.link].site
        return _with_readings(view, link, radio, stay, now) if radio else view


def vehicle_views(traffic: Traffic, snapshot: Snapshot) -> tuple[VehicleView, ...]:
    return tuple(
        VehicleView(v.name, p.x, p.y, p.yaw, v.size, traffic.track(v.name).stop)
        for v, p in snapshot.located
    )


def _with_readings(
    view: ReceiverView, site: Site, radio: Listener, stay: Stay | None, now: float
) -> ReceiverView:
    off = "its readings have stopped, so it is not learnt" if stay and stay.radio_off else ""
    deaf = (_FROZEN if radio.habits.frozen else _DEAF) if stay and stay.deaf else ""
    warning = "; ".join(filter(None, (view.warning, radio.check.warning, off, deaf)))
    view = replace(view, warning=warning, radio=_radio_view(radio))
    reading = radio.fresh(now)
    if reading is None:
        return view
    unused = view.source != "measured" and not site.planning.learn
    return replace(
        view,
        measured_snr_db=reading - site.radio.noise_dbm,
        measured_gain_db=stay.gain_db(view.name, reading - site.radio.tx_power_dbm)
        if stay
        else None,
        advice="its readings could find more gain: set planning.learn" if unused else "",
    )


def _radio_view(radio: Listener) -> RadioView:
    habits, noise = radio.habits, radio.habits.noise
    refresh = habits.refresh if habits.refresh_known else None
    if not noise.pairs:
        return RadioView(refresh, None, None, None, None, None)
    backoff = noise.backoff.db(math.inf)
    return RadioView(refresh, noise.db, noise.correlation, noise.jump_db, backoff, radio.batch_time)
