"""A receiver as the planner shows it: what is believed, and beside that what is measured."""

from dataclasses import replace

from followspot_core.planning.display.scene import ReceiverView
from followspot_core.planning.exploration.listening import Listener
from followspot_core.planning.exploration.stay import Stay
from followspot_core.planning.horizon import ReceiverState
from followspot_core.site import Site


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
    )


def with_readings(
    view: ReceiverView, site: Site, radio: Listener, stay: Stay | None, now: float
) -> ReceiverView:
    off = "its readings have stopped, so it is not learnt" if stay and stay.radio_off else ""
    view = replace(view, warning="; ".join(filter(None, (view.warning, radio.check.warning, off))))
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
