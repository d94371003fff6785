"""Logs of drives through a field whose true level is known."""

import numpy as np

from followspot_core.coverage.log import Trip

WAVENUMBER = 2 * np.pi / 0.125


def rayleigh_db(points, seed):
    """Fading of mean power 1 that is fixed to the floor: a sum of plane waves."""
    rng = np.random.default_rng(seed)
    angles, phases = rng.uniform(0, 2 * np.pi, (2, 48))
    waves = WAVENUMBER * np.array([np.cos(angles), np.sin(angles)])
    return 20 * np.log10(np.abs(np.exp(1j * (points @ waves + phases)).sum(axis=1)) / 48**0.5)


def along(corners, step, start=0.0):
    """Points `step` apart on the line through `corners`."""
    corners = np.array(corners, float)
    far = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    return np.column_stack([np.interp(np.arange(start, far[-1], step), far, c) for c in corners.T])


def dip(points, low=20, high=30, weak=-78.0, strong=-55.0):
    return np.where((points[:, 0] >= low) & (points[:, 0] < high), weak, strong)


def drive(points, levels, period=0.1, served_by=None, names=(), receiver="agv"):
    served_by = np.full(len(points), -1) if served_by is None else np.array(served_by)
    times = np.arange(len(points)) * period
    return Trip(receiver, times, points, np.array(levels, float), served_by, names)


def write_log(path, points, levels, period=0.1):
    rows = np.column_stack([np.arange(len(points)) * period, points, levels])
    np.savetxt(path, rows, "%.3f", ",", header="time,x,y,rssi_dbm", comments="")
    return path
