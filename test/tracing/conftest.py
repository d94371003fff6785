import dataclasses

import numpy as np
import pytest

from followspot_core.site import load_site
from followspot_core.tracing import tracer
from followspot_core.tracing.paths import TracedPaths, mirrors

ROOM = """
radio: {controller: [1, 3, 2.5], bandwidth_hz: 20e6}
building: {size: [12, 8], height: 5, roof: metal}
receivers: [{name: press, position: [9, 4.5, 1]}]
ceiling:
  size: [12, 8]
  height: 4
  slots: [2, 1]
  pitch: [0.2, 0.2]
  mounts:
    - {position: [4, 3.5, 4], normal: [-0.02, 0.01, -1]}
    - {position: [7, 6, 4], normal: [-0.25, -0.6, -0.75]}
"""


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def room(tmp_path_factory):
    file = tmp_path_factory.mktemp("room") / "room.yaml"
    file.write_text(ROOM)
    return load_site(file)


@pytest.fixture
def open_floor(room):
    return dataclasses.replace(room, building=None)


@pytest.fixture
def calls(monkeypatch):
    """Puts two rays in Sionna's place, the straight one and the floor's, and lists the requests."""
    asked = []

    def two_rays(scene, requests):
        for request in requests:
            asked.append(request)
            source, targets = request.source, request.targets
            corners = np.tile(targets[:, None, None], (1, 2, 3, 1))
            corners[:, :, 0] = source
            image = source * (1, 1, -1)
            corners[:, 1, 1] = image + (targets - image) * source[2] / (source[2] + targets[:, 2:])
            yield TracedPaths(
                np.tile(source, (len(targets), 1)),
                targets,
                np.tile([1, -0.5 + 0j], (len(targets), 1)),
                np.linalg.norm(np.diff(corners, axis=2), axis=3).sum(axis=2),
                *mirrors(corners, np.zeros((len(targets), 2, 1), bool)),
                corners[:, :, 1:-1] - targets[:, None, None],
            )

    monkeypatch.setattr(tracer, "solved", two_rays)
    return asked
