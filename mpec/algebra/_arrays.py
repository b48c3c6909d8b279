"""Array types, and index arithmetic that NumPy lacks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

NO_INTS: Ints = np.zeros(0, np.int64)


def offsets(counts: Any) -> Ints:
    """Where each of several runs starts, and where the last one ends."""
    result = np.zeros(len(counts) + 1, np.int64)
    np.add.accumulate(counts, dtype=np.int64, out=result[1:])
    return result


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`arange(start, start + count)` for each pair, joined."""
    ends = offsets(counts)
    return np.arange(ends[-1]) + (starts - ends[:-1]).repeat(counts)


def mask_of(size: int, members: Any) -> Mask:
    result = np.zeros(size, bool)
    result[members] = True
    return result


def distinct(numbers: Ints) -> Ints:
    """The positive numbers that occur, in order. On column numbers it is many times quicker than `np.unique`."""
    numbers = numbers.ravel()
    if 20 * len(numbers) > numbers.max(initial=0):
        return np.flatnonzero(np.bincount(numbers)[1:]) + 1
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=0) > 0]


def sum_by(group: Ints, values: Any, size: int) -> Floats:
    return np.bincount(group, values, size).astype(float, copy=False)


def max_by(group: Ints, values: Any, size: int, initial: float = 0.0) -> Floats:
    result = np.full(size, initial)
    np.maximum.at(result, group, np.asarray(values, float))
    return result


def joint_key(*parts: Ints) -> Ints:
    """One integer a position that orders and compares like the tuple of the non-negative `parts`."""
    key = parts[0]
    for part in parts[1:]:
        span = int(part.max(initial=0)) + 1
        if (int(key.max(initial=0)) + 1) * span >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * span + part
    return key


def components(size: int, a: Ints, b: Ints) -> Ints:
    """The connected component of each node of the graph with edges `a[k]` to `b[k]`."""
    graph = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


def groups(label: Ints) -> list[Ints]:
    """The positions that share each value of `label`, by increasing value."""
    order = np.argsort(label, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(label[order])) + 1) if len(label) else []
