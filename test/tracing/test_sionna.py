"""Real traces of a small room, against the images that geometry gives."""

import dataclasses
import importlib.util
import itertools
from pathlib import Path

import numpy as np
import pytest
from prerequisites import need

from followspot_core.site.floor import Obstacle
from followspot_core.tracing import install
from followspot_core.tracing.child import Effort, TraceRequest
from followspot_core.tracing.tracer import Tracer

SOURCE = np.array([1.0, 3.0, 2.5])
OPEN, BEHIND, INSIDE = TARGETS = np.array([[4.0, 4.1, 1.3], [11.0, 1.2, 0.6], [9.0, 1.5, 1.0]])
FAR_OFF = np.array([500_000.0, 5_000_000.0, 0.0])  # as in a surveyor's frame
EFFORT = Effort(depth=2, rays=20_000, kept=200)


def need_tracer():
    need(importlib.util.find_spec("sionna"), "Sionna RT, the trace extra, is not installed")
    try:
        install.find_llvm()
    except install.TracerError as error:
        need(False, str(error))


@pytest.fixture(scope="module")
def paths(room, tmp_path_factory):
    need_tracer()
    site = dataclasses.replace(
        room,
        ceiling=dataclasses.replace(room.ceiling, origin=tuple(FAR_OFF[:2])),
        obstacles=(Obstacle("rack", tuple(FAR_OFF[:2] + INSIDE[:2]), (2.0, 1.0, 2.0), np.pi / 2),),
    )
    tracer = Tracer(site, cache=tmp_path_factory.mktemp("traces"))
    return tracer.trace([TraceRequest(SOURCE + FAR_OFF, TARGETS + FAR_OFF, EFFORT)])[0]


def mirrored(point, planes):
    point = point.copy()
    for axis, at in planes:
        point[axis] = 2 * at - point[axis]
    return point


def nearest(paths, image):
    misses = np.linalg.norm(paths.images()[0] - FAR_OFF - image, axis=1)
    return np.where(paths.factor[0] != 0, misses, np.inf).argmin()


def test_the_line_of_sight_is_friis_and_the_metal_roof_a_whole_mirror(paths, room):
    wavelength, distance = room.radio.wavelength, np.linalg.norm(OPEN - SOURCE)
    friis = wavelength / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / wavelength)
    assert paths.gain(wavelength)[0, 0] == pytest.approx(friis, rel=1e-3)
    roof, floor = (nearest(paths, mirrored(SOURCE, [(2, z)])) for z in (5, 0))
    assert abs(paths.factor[0, roof]) == pytest.approx(1, abs=0.01)
    cosine = (SOURCE[2] + OPEN[2]) / paths.length[0, floor]
    root = np.sqrt(5.24 - 1 + cosine**2)  # Fresnel's coefficient, for ITU concrete
    fresnel = (5.24 * cosine - root) / (5.24 * cosine + root)
    assert abs(paths.factor[0, floor]) == pytest.approx(fresnel, abs=0.02)


def test_moving_both_ends_gives_the_lengths_of_the_true_images(paths):
    source, target = np.add(SOURCE, (0.4, -0.3, 0.2)), np.add(OPEN, (-0.5, 0.6, 0.1))
    moved = paths.moved(source + FAR_OFF, target + FAR_OFF)
    for planes in itertools.product([[], [(0, 0)], [(1, 8)]], [[], [(2, 0)], [(2, 5)]]):
        before, after = (mirrored(point, [*planes[0], *planes[1]]) for point in (SOURCE, source))
        length = moved.length[0, nearest(paths, before)]
        assert length == pytest.approx(np.linalg.norm(after - target), abs=1e-3)


def test_a_rack_hides_the_source_but_power_comes_round_it_and_none_into_it(paths):
    found = paths.factor != 0
    assert found[1].sum() > 3
    assert paths.length[1][found[1]].min() > np.linalg.norm(BEHIND - SOURCE) + 0.01
    assert not found[2].any()


def test_a_library_that_is_no_llvm_is_a_message_and_not_a_crash(room, tmp_path, monkeypatch):
    need_tracer()
    (tmp_path / "wrong.so").write_text("not a library")
    monkeypatch.setenv(install.LLVM_VARIABLE, str(tmp_path / "wrong.so"))
    with pytest.raises(install.TracerError, match=r"wrong\.so.*apt install libllvm19"):
        Tracer(room).trace([TraceRequest(SOURCE, TARGETS, EFFORT)])
    assert not list(Path(tmp_path).rglob("*.npz"))
