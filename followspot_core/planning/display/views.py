"""A receiver as the planner shows it: what is believed, and beside that what is measured."""

import math
from dataclasses import replace

from followspot_core.planning.display.scene import RadioView, ReceiverView
from followspot_core.planning.exploration.listening import Listener
from followspot_core.planning.exploration.stay import Stay
from followspot_core.planning.horizon import ReceiverState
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


def believed_view(
    receiver: ReceiverState, snr_db: float, bare_db: float, trying: bool, warning: str
) -> ReceiverView:
    return ReceiverView(
        receiver.name,
        receiver.point,
        snr_db,
        bare_db,
        receiver.required_snr_db,
        receiver.estimate.source if receiver.estimate and not receiver.arrival else "model",
        warning,
        activity="driving" if receiver.arrival else "learning" if trying else "holding",
        access_point=receiver.link,
    )


def with_readings(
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
