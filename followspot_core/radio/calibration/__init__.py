"""From soundings to CSI."""

from followspot_core.radio.calibration.fit import ChannelFit, fit_channel

__all__ = ["ChannelFit", "fit_channel"]
