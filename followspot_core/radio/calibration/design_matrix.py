"""The linear model behind every fit: a sounding hears `design.heard(coefficients)`.

Soundings reveal only the mean sum and the differences between a zone's slots. So coefficient 0 is
that mean, and a zone that visited k slots has k-1 more, on an orthonormal basis of the differences.
A sounding touches one slot a zone, so a product with the design costs less than reading the
placements, and a large design need not be held as a dense matrix.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from followspot_core.arrays import BoolArray, ComplexArray, FloatArray, IntArray

_MOST_DENSE = 256  # unknowns; up to here dense algebra is the faster
_BLOCK = 1 << 21  # entries of the design that are dense at one time
_MOST_SUMS = 216  # a group of zones, so that the table of sums stays in the processor's cache


class DesignMatrix:
    """(T, N) for placements `slots` (T, M). `visited` (M, L) says which slots have a value.

    `zone_of` (N-1,) numbers the zones that moved.
    """

    def __init__(self, slots: IntArray, visited: BoolArray, *, dense: bool = False) -> None:
        from scipy import sparse  # slow to import, and most users of the package never fit

        self.visited, self.count = visited, len(slots)
        sizes, slot_count = visited.sum(axis=1) - 1, visited.shape[1]
        self._moving = np.flatnonzero(sizes)
        self.zone_of = np.repeat(np.arange(len(self._moving)), sizes[self._moving])
        self.unknowns = 1 + len(self.zone_of)
        # A cell is the mean, or one slot of one zone. The basis turns coefficients into cells.
        blocks = [np.ones((1, 1)), *map(_differences, visited[self._moving])]
        self._basis = sparse.block_diag([sparse.csr_matrix(block) for block in blocks], "csr")
        slots = slots[:, self._moving]
        self._cells = _picker(slots, slot_count)
        self.dense = self._rows(0, self.count) if dense or self.unknowns <= _MOST_DENSE else None
        factors = (
            [self._basis, *_in_groups(slots, slot_count)] if self.dense is None else [self.dense]
        )
        self._factors = {kind: [factor.astype(kind) for factor in factors] for kind in "fd"}

    def heard(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        """(T, ...) for real or complex `coefficients` (N, ...), in their own precision."""
        return _product(self._factors[coefficients.real.dtype.char], coefficients)

    def gathered(self, values: NDArray[Any]) -> NDArray[Any]:
        """The transposed product: (N, ...) for `values` (T, ...)."""
        return _product([f.T for f in self._factors[values.real.dtype.char][::-1]], values)

    def gram(self, gains: FloatArray) -> FloatArray:
        """J'J (PN, PN), where J has P copies of the design side by side, times `gains` (T, P)."""
        from scipy.linalg.blas import dsyrk

        size = gains.shape[1] * self.unknowns
        total, step = np.zeros((size, size), order="F"), max(1, _BLOCK // size)
        for start in range(0, self.count, step):
            block = self.jacobian(gains, start, start + step)
            total = dsyrk(1.0, block.T, beta=1.0, c=total, lower=True, overwrite_c=True)
        for row in range(size):  # in place, as this is the largest array of a fit
            total[row, row:] = total[row:, row]
        return total

    def jacobian(self, gains: FloatArray, start: int, stop: int) -> FloatArray:
        """Those rows of J."""
        rows = self._rows(start, stop) if self.dense is None else self.dense[start:stop]
        return np.hstack([rows * gain[:, None] for gain in gains[start:stop].T])

    @cached_property
    def column_variances(self) -> FloatArray:
        """(N,), with the constant column's mean square in its place."""
        shares = np.bincount(self._cells.indices, minlength=self._cells.shape[1]) / self.count
        variances = self._basis.power(2).T @ shares - (self._basis.T @ shares) ** 2
        return np.append(1.0, np.maximum(variances[1:], 0.0))

    def table(self, coefficients: ComplexArray) -> ComplexArray:
        """(M, L), adding up to zero in each zone, and zero where no sounding went."""
        table = np.zeros(self.visited.shape, complex)
        table[self._moving] = (self._basis @ coefficients)[1:].reshape(len(self._moving), -1)
        return table

    def _rows(self, start: int, stop: int) -> FloatArray:
        return np.ascontiguousarray((self._basis.T @ self._cells[start:stop].T.toarray()).T)


def _picker(choices: IntArray, options: int) -> Any:
    """Sparse (T, 1 + G options): a row adds entry 0, and its choice from each of G lists."""
    count, lists = choices.shape
    columns = np.zeros((count, 1 + lists), np.int32)
    columns[:, 1:] = choices + (1 + np.arange(lists) * options)
    return _ones_at(columns, 1 + lists * options)


def _ones_at(columns: NDArray[Any], width: int) -> Any:
    from scipy import sparse

    starts = np.arange(len(columns) + 1) * columns.shape[1]
    ones = np.ones(columns.size, np.int8)
    return sparse.csr_matrix((ones, columns.ravel(), starts), (len(columns), width))


def _in_groups(slots: IntArray, slot_count: int) -> list[Any]:
    """Two factors of the picker: every sum that a few zones can give, then one sum a group."""
    from scipy import sparse

    size = max(1, int(np.log(_MOST_SUMS + 0.5) / np.log(slot_count)))
    zones, shape = slots.shape[1], (slot_count,) * size
    groups = -(-zones // size)
    padded = np.pad(slots, ((0, 0), (0, groups * size - zones))).reshape(len(slots), groups, size)
    choices = padded @ slot_count ** np.arange(size)[::-1]
    members = np.indices(shape).reshape(size, -1).T + np.arange(size) * slot_count
    sums = sparse.kron(sparse.identity(groups), _ones_at(members, size * slot_count), "csr")
    sums = sparse.block_diag([sparse.identity(1), sums], "csr")[:, : 1 + zones * slot_count]
    return [sums, _picker(choices, slot_count**size)]


def _product(factors: Sequence[Any], values: NDArray[Any]) -> NDArray[Any]:
    """The real `factors` applied in turn to the real and imaginary parts of `values`."""

    def through(parts: NDArray[Any]) -> NDArray[Any]:
        for factor in factors:
            parts = factor @ parts
        return parts

    parts = np.ascontiguousarray(values).reshape(len(values), -1).view(values.real.dtype)
    # SciPy takes longer for two columns at once than for one after the other.
    few = parts.shape[1] <= 2 and len(factors) > 1
    product = np.column_stack([through(part) for part in parts.T]) if few else through(parts)
    return np.ascontiguousarray(product).view(values.dtype).reshape(-1, *values.shape[1:])


def _differences(visited: BoolArray) -> FloatArray:
    """(L, k-1): the cosine basis over the k `visited` slots, less its constant."""
    count = int(visited.sum())
    angles = np.outer(np.arange(count) + 0.5, np.arange(1, count)) * np.pi / count
    basis = np.zeros((len(visited), count - 1))
    basis[visited] = np.cos(angles) * np.sqrt(2 / count)
    return basis
