"""A small hall to design for, and the command run in this process."""

import json
import re

import numpy as np
from click.testing import CliRunner
from PIL import Image

from followspot_core.commands import check
from followspot_core.commands.design import command
from followspot_core.site import load_site

HALL = """\
radio:
  model: factory
  bandwidth_hz: 20e6
  tx_power_dbm: 0
  noise_dbm: -85
  controller: [1, 4, 2.5]
  direct_path: clear
building: {size: [18, 8], height: 6}
obstacles:
  - {name: rack, position: [8, 4], size: [1, 8, 3]}
ceiling:
  size: [18, 8]
  height: 5
  slots: [3, 2]
  pitch: [0.2, 0.2]
"""
PRESS = "receivers:\n  - {name: press, position: [12, 3, 1]}\n"


def machines(**given):
    """Each is (x, y, required SNR)."""
    rows = [
        {"name": name, "position": [x, y, 1], "required_snr_db": need}
        for name, (x, y, need) in given.items()
    ]
    return f"receivers: {json.dumps(rows)}\n"


def saved(folder, text, name="in.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def design(folder, text, *options, code=0):
    """What it prints as JSON, and the site that it writes."""
    words = [saved(folder, text), "-o", folder / "out.yaml", "--json", *options]
    done = CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == code, done.output
    printed, _ = json.JSONDecoder().raw_decode(done.output[done.output.index("{") :])
    return printed, load_site(folder / "out.yaml")


def floor(width=18, depth=8):
    """A map's pixels, 0.1 m wide and all free, with rows going up."""
    return np.full((round(10 * depth), round(10 * width)), 254, np.uint8)


def mapped(folder, pixels, text=HALL, height=3):
    """`text` with a map in place of its rack."""
    Image.fromarray(pixels[::-1]).save(folder / "map.png")
    keys = (
        "resolution: 0.1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    )
    saved(folder, f"{{image: map.png, {keys}}}", "map.yaml")
    text = re.sub(r"obstacles:\n.*\n", "", text)
    return text.replace("height: 6", f"height: 6, map: map.yaml, obstacle_height: {height}")


def checked(folder, text, *options):
    done = CliRunner().invoke(check.command, [str(saved(folder, text)), *options])
    assert done.exit_code == 0, done.exception
    return done.output
