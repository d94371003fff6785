"""A hall with two heads and a fixed panel, for the tests of what is drawn."""

import math

import numpy as np

from followspot_core.site import load_site

TEXT = """
radio: {frequency_hz: 5.5e9, direct_path: clear, controller: [0, 5, 3]}
lanes: [{name: aisle, points: [[6, 1], [6, 9]]}]
receivers: [{name: press, position: [6, 2, 1]}]
planning: {learn: true}
ceiling:
  size: [20, 10]
  height: 5
  panel_size: [0.5, 0.5]
  slots: [1, 1]
  head: {pan: [1.2, 5.1], tilt: [0, 1.45]}
  mounts:
    - {position: [10, 7, 5], normal: [-0.6, 0, -0.8]}
    - {position: [14, 3, 5], normal: [-0.6, 0, -0.8], head: false}
    - {position: [16, 8, 5], normal: [-0.6, 0, -0.8]}
"""


def load(folder, *changes):
    text = TEXT
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "site.yaml").write_text(text)
    return load_site(folder / "site.yaml")


def normal_onto(point, centre=(10, 7, 5), source=(0, 5, 3)):
    """By the law of reflection, it halves the angle between the two legs."""
    legs = np.subtract([source, point], centre)
    normal = (legs / np.linalg.norm(legs, axis=1, keepdims=True)).sum(axis=0)
    return normal / np.linalg.norm(normal)


def aim_onto(point, **places):
    x, y, z = normal_onto(point, **places)
    return math.atan2(y, x) % math.tau, math.acos(-z)
