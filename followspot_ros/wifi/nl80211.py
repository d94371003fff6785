"""The kernel's list of Wi-Fi stations, as `iw dev wlan0 station dump` shows it.

The numbers are those of linux/nl80211.h, and never change. Reading needs no privileges.
"""

import errno
from collections.abc import Callable
from dataclasses import dataclass

from followspot_core.errors import InputError
from followspot_ros.wifi.netlink import Attributes, Netlink, attributes, number, text

NL80211_CMD_GET_INTERFACE, NL80211_CMD_GET_STATION = 5, 17
NL80211_ATTR_IFINDEX, NL80211_ATTR_IFNAME, NL80211_ATTR_IFTYPE = 3, 4, 5
NL80211_ATTR_MAC, NL80211_ATTR_STA_INFO, NL80211_ATTR_SSID = 6, 21, 52
NL80211_IFTYPE_STATION, NL80211_IFTYPE_AP_VLAN = 2, 4
NL80211_STA_INFO_RX_BYTES, NL80211_STA_INFO_RX_PACKETS, NL80211_STA_INFO_BEACON_RX = 2, 9, 29
NL80211_STA_INFO_SIGNAL, NL80211_STA_INFO_SIGNAL_AVG = 7, 13
NL80211_STA_INFO_BEACON_SIGNAL_AVG, NL80211_STA_INFO_RX_BITRATE = 30, 14
NL80211_RATE_INFO_BITRATE, NL80211_RATE_INFO_BITRATE32 = 1, 5  # in 100 kbit/s
# The last frame's level comes first, because an average lags behind the panels.
_LEVELS = (NL80211_STA_INFO_SIGNAL, NL80211_STA_INFO_SIGNAL_AVG, NL80211_STA_INFO_BEACON_SIGNAL_AVG)
_COUNTERS = (NL80211_STA_INFO_RX_PACKETS, NL80211_STA_INFO_RX_BYTES, NL80211_STA_INFO_BEACON_RX)


@dataclass(frozen=True)
class Station:
    """The far end of a link: a client, or if `is_uplink`, this machine's own access point.

    `received` are the counters of what came from it, as far as the driver keeps any.
    `rate_mbps` is that of its last data frame, and `own_address` is that of this end of the link.
    """

    interface: str
    address: str
    is_uplink: bool
    dbm: float | None
    received: tuple[int, ...]
    rate_mbps: float | None = None
    own_address: str = ""

    @property
    def bssid(self) -> str:
        return self.address if self.is_uplink else self.own_address


class Nl80211:
    """Connects when first asked, and again after a failure, so a card may come and go."""

    def __init__(self, connect: Callable[[], Netlink] = Netlink) -> None:
        self._connect = connect
        self._link: Netlink | None = None
        self._family = 0

    def stations(self, interface: str) -> list[Station]:
        """Those of one interface and its VLANs, or of all if `interface` is empty."""
        try:
            return self._ask(interface)
        except OSError as error:
            self.close()
            raise InputError(f"nl80211 cannot be read: {error.strerror or error}") from error

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link, self._family = None, 0

    def _ask(self, interface: str) -> list[Station]:
        link = self._link = self._link or self._connect()
        self._family = self._family or link.families().get("nl80211", 0)
        if not self._family:
            raise InputError("this kernel has no nl80211: no Wi-Fi driver is loaded")
        devices = {
            text(device[NL80211_ATTR_IFNAME]): device
            for device in link.dump(self._family, NL80211_CMD_GET_INTERFACE, {})
            if NL80211_ATTR_IFNAME in device and NL80211_ATTR_IFINDEX in device
        }
        if not devices:
            raise InputError("there is no Wi-Fi interface; a container needs the host's network")
        if interface and interface not in devices:
            raise InputError(f"set `interface` to a Wi-Fi interface; there are {sorted(devices)}")
        stations: list[Station] = []
        mute = []
        for name in _with_its_vlans(interface, devices) if interface else devices:
            device = devices[name]
            asked = {NL80211_ATTR_IFINDEX: device[NL80211_ATTR_IFINDEX]}
            try:
                entries = link.dump(self._family, NL80211_CMD_GET_STATION, asked)
            except OSError as error:
                # One that keeps no list, or has just gone, must not hide the others.
                if error.errno == errno.EOPNOTSUPP:
                    mute.append(name)
                elif error.errno != errno.ENODEV or name == interface:
                    raise
                continue
            if not entries and _is(device, NL80211_IFTYPE_STATION) and NL80211_ATTR_SSID in device:
                mute.append(name)  # it has joined a network, so its access point should be there
            stations += [_station(name, device, entry) for entry in entries]
        if mute and not stations:
            raise InputError(
                f"the driver of {mute[0]} gives no station dump, so nl80211 has no level or BSSID, "
                f"even while connected (see `iw dev {mute[0]} station dump`); use another driver "
                "or card, or another source of readings"
            )
        return stations


def _is(device: Attributes, kind: int) -> bool:
    return number(device.get(NL80211_ATTR_IFTYPE, b"")) == kind


def _with_its_vlans(interface: str, devices: dict[str, Attributes]) -> list[str]:
    """hostapd moves a VLAN or WDS client to an interface of its own, which may have any name.
    The kernel knows its access point by their common address."""
    address = devices[interface].get(NL80211_ATTR_MAC)
    is_vlan = {name: _is(device, NL80211_IFTYPE_AP_VLAN) for name, device in devices.items()}
    return [
        name
        for name, device in devices.items()
        if name == interface
        or (is_vlan[name] and not is_vlan[interface] and device.get(NL80211_ATTR_MAC) == address)
    ]


def _station(interface: str, device: Attributes, entry: Attributes) -> Station:
    info = attributes(entry.get(NL80211_ATTR_STA_INFO, b""))
    levels = {kind: number(info.get(kind, b""), signed=True) for kind in _LEVELS}
    kind = next((kind for kind, level in levels.items() if -128 < level < 0), None)
    rates = attributes(info.get(NL80211_STA_INFO_RX_BITRATE, b""))
    rate = number(rates.get(NL80211_RATE_INFO_BITRATE32, rates.get(NL80211_RATE_INFO_BITRATE, b"")))
    return Station(
        interface,
        entry.get(NL80211_ATTR_MAC, b"").hex(":"),
        is_uplink=_is(device, NL80211_IFTYPE_STATION),
        dbm=None if kind is None else float(levels[kind]),
        received=tuple(number(info[counter]) for counter in _COUNTERS if counter in info),
        rate_mbps=rate / 10 if rate and kind == NL80211_STA_INFO_SIGNAL else None,  # no average's
        own_address=device.get(NL80211_ATTR_MAC, b"").hex(":"),
    )
