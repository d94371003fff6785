"""The optimum for one receiver, in O(ML log ML) time and O(ML) memory.

The reachable sums are a Minkowski sum of each zone's points, and the farthest of them is a vertex
of its convex hull. That hull's edges are the edges of the zones' hulls in order of angle, so one
cumulative sum visits every vertex.
"""

import numpy as np

from followspot_core.arrays import ComplexArray, IntArray

_PASSES = 24  # vector work allowed, in passes over the input, before the linear scan takes over
_GAP = complex(np.nan, np.nan)
_TIE_BREAK = complex(np.exp(0.7j))


def exact(direct: complex, reflected: ComplexArray) -> IntArray:
    """Slots (M,) that maximise |direct + sum over m of reflected[m, slots[m]]|."""
    points = reflected + 0.0  # a copy, without negative zeros: they would flip an edge's angle
    points.sort(axis=1)  # by real part, then by imaginary part
    edges = _hull_edges(points)
    # From each zone's last point, back along the upper chains and then on along the lower ones.
    walk = np.empty(len(edges) + 1, np.complex128)
    walk[0] = direct + np.add.reduce(points[:, -1])
    walk[1:] = edges.take(np.arctan2(edges.real, -edges.imag).argsort())
    return slots_for_largest(walk.cumsum(), reflected)


def slots_for_largest(sums: ComplexArray, reflected: ComplexArray) -> IntArray:
    """At the optimum, the largest of `sums`, each zone's slot reaches farthest along it.

    Ties go by direction, so that all solvers break them alike.
    """
    sizes = np.abs(sums)
    best = sizes.argmax()
    (tied,) = (sizes >= sizes[best] * (1 - 1e-14)).nonzero()
    if len(tied) > 1:
        best = tied[(sums[tied] * _TIE_BREAK).real.argmax()]
    slots: IntArray = (reflected * sums[best].conjugate()).real.argmax(axis=1)
    return slots


def _hull_edges(points: ComplexArray) -> ComplexArray:
    """The counterclockwise hull edges of every row of sorted `points`, in one array."""
    zones, slots = points.shape
    # Each zone's lower and upper chain, end to end. NaN between them shields the chains' ends.
    chains = np.empty((zones, 2, slots + 1), np.complex128)
    chains[:, 0, :-1], chains[:, 1, :-1], chains[..., -1] = points, points[:, ::-1], _GAP
    chain = chains.ravel()
    edges = chain[1:] - chain[:-1]
    if np.count_nonzero(edges) < len(edges):  # twins would remove each other below
        chain = chain[np.append(edges != 0, True)]
        edges = chain[1:] - chain[:-1]

    keep = np.empty(len(chain), bool)
    keep[0] = True
    work = _PASSES * len(chain)
    while work > 0:
        count = len(chain)
        turns = edges[:-1].conj()
        turns *= edges[1:]
        np.logical_not(turns.imag <= 0, out=keep[1 : count - 1])
        keep[count - 1] = True
        (kept,) = keep[:count].nonzero()
        if len(kept) == count:
            break
        chain = chain.take(kept)
        edges = chain[1:] - chain[:-1]
        work -= count
    else:
        edges = np.diff(_scan(chain))
    return edges.compress(edges.real == edges.real)


def _scan(chain: ComplexArray) -> ComplexArray:
    """Andrew's monotone chain, for inputs on which each pass above removes only a few points."""
    hull: list[complex] = []
    for point in chain.tolist():
        while len(hull) > 1 and ((hull[-1] - hull[-2]).conjugate() * (point - hull[-1])).imag <= 0:
            hull.pop()
        hull.append(point)
    return np.array(hull)
