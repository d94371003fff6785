"""Access points, requirements in dBm, panel sizes and heads, as a site file gives them."""

import math

import numpy as np
import pytest

from followspot_core.errors import SiteError
from followspot_core.kinematics import Heads
from followspot_core.site import Ceiling, load_site
from followspot_core.site.head import aim_axes, nearest_aims

ACCESS_POINTS = """access_points:
    - {name: west, position: [1, 2, 2], bssid: 02-00-00-00-00-0A}
    - {name: east, position: [7, 2, 2], frequency_hz: 5.2e9, tx_power_dbm: 0, bssid: ["0200.0000.0500"]}
"""  # noqa: E501
SITE = f"""radio:
  noise_dbm: -90
  {ACCESS_POINTS}
ceiling:
  size: [8, 4]
  height: 3
  slots: [1, 1]
  head: {{pan: [1.2, 5.1], tilt: [0, 1.4]}}
  mounts:
    - {{position: [2, 2, 3], normal: [-0.6, -0.1, -0.8]}}
    - {{position: [4, 2, 3], head: false}}
    - {{position: [6, 2, 3], head: {{pan: [-1, 1], tilt: [-1, 1], speed: 0.3}}}}
receivers:
  - {{name: press, position: [7, 1, 1], required_dbm: -67}}
"""


def load(folder, old="", new=""):
    (folder / "site.yaml").write_text(SITE.replace(old, new))
    return load_site(folder / "site.yaml")


def test_a_link_has_its_own_frequency_and_power_and_the_same_panels(tmp_path):
    site = load(tmp_path)
    west, east = site.for_link(0), site.for_link(1)
    assert [each.bssid for each in site.radio.listed] == [
        ("02:00:00:00:00:0a",),
        ("02:00:00:00:05:00",),
    ]
    assert (west.radio.source, west.radio.budget_db, west.atoms) == ((1, 2, 2), 120, (10, 10))
    assert (east.radio.source, east.radio.budget_db, east.atoms) == ((7, 2, 2), 90, (20, 20))
    assert east.panel_size == site.panel_size


def test_a_level_in_dbm_is_an_snr_over_the_noise(tmp_path):
    assert load(tmp_path).receivers[0].required_snr_db == 23


def test_a_mount_keeps_replaces_or_drops_the_ceilings_head(tmp_path):
    heads = Heads(load(tmp_path))
    assert heads.zones.tolist() == [0, 2]
    assert heads.speed.ravel().tolist() == [0.7, 0.3]  # 0.8 needs more than 2 rad/s²
    assert heads.rest[0, 0] == pytest.approx(math.pi + math.atan(1 / 6))  # past pi, in its range


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("noise_dbm: -90", "controller: [1, 1, 1]", "not both"),
        ("name: east", "name: west", r"access_points\[1\].name: 'west' is already"),
        ("0200.0000.0500", "02:00:00:00:00:0a", "already a BSSID of west"),
        ("0200.0000.0500", "wlan0", "no MAC address"),
        ("[7, 2, 2]", "[7, 2, 9]", r"access_points\[1\].position: z = 9"),
        ("required_dbm: -67", "required_dbm: -67, required_snr_db: 3", "not both"),
        ("height: 3", "height: 3\n  atoms: [4, 4]\n  panel_size: [1, 1]", "not both"),
        ("height: 3", "height: 3\n  panel_size: [58, 58]", "past the limit"),
        ("[1.2, 5.1]", "[70, 290]", "radians, not degrees"),
        ("[1.2, 5.1]", "[5.1, 1.2]", r"give \[low, high\]"),
        ("-0.6, -0.1", "0.6, -0.1", "cannot rest facing that way"),
        ("head: false", "head: true", "give its `pan` and `tilt`"),
    ],
)
def test_a_slip_is_named(tmp_path, old, new, words):
    with pytest.raises(SiteError, match=words):
        load(tmp_path, old, new)


def test_every_aim_in_range_is_found_again_from_its_normal():
    rng = np.random.default_rng(0)
    low = np.column_stack([rng.uniform(-6, 0, 500), rng.uniform(-1.5, 0.5, 500)])
    high = low + rng.random((500, 2)) * (12, 1.5)
    aims, near = low + rng.random((2, 500, 2)) * (high - low)
    normals = aim_axes(aims)[:, 2]
    found, _ = nearest_aims(normals, low, high, near)
    assert ((low <= found) & (found <= high)).all()
    assert aim_axes(found)[:, 2] == pytest.approx(normals, abs=1e-5)
    assert nearest_aims(normals, low, high, aims)[0] == pytest.approx(aims)


def test_a_ceiling_takes_its_first_keys_by_position():
    ceiling = Ceiling((8, 4), 3, (4, 2), (3, 2))
    assert (ceiling.zone_count, ceiling.slot_count) == (8, 6)
