"""Labelled axes: how two arrays line up, and what a key selects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from mpec._errors import ModelError
from mpec.algebra._arrays import Ints


@dataclass(frozen=True, eq=False)
class Axis:
    labels: pd.Index
    sliced: bool = False
    """Cut by position. Two such axes with different labels meet by position, as in `x[1:] - x[:-1]`."""


Axes = tuple[Axis | None, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Layout:
    shape: tuple[int, ...]
    axes: Axes

    @staticmethod
    def plain(shape: tuple[int, ...]) -> Layout:
        return Layout(shape, (None,) * len(shape))

    @property
    def labels(self) -> tuple[pd.Index | None, ...]:
        return tuple(axis and axis.labels for axis in self.axes)

    def places(self) -> Ints:
        """The flat position of each element."""
        return np.arange(prod(self.shape)).reshape(self.shape)

    def keeping(self, axes: Sequence[int]) -> Layout:
        return Layout(tuple(self.shape[k] for k in axes), tuple(self.axes[k] for k in axes))

    def wrap(self, values: Any) -> Any:
        """Flat values as a float, an array, a Series or a DataFrame."""
        if not self.shape:
            return float(values[0])
        if not any(self.axes):
            return values.reshape(self.shape)
        labels = [
            pd.RangeIndex(n) if axis is None else axis.labels for n, axis in zip(self.shape, self.axes, strict=True)
        ]
        if len(labels) == 2:
            return pd.DataFrame(values.reshape(self.shape), *labels)
        return pd.Series(values, labels[0] if len(labels) == 1 else pd.MultiIndex.from_product(labels))


SCALAR = Layout((), ())


def declared(name: str, shape: Any, index: Any) -> Layout:
    """The layout that a variable's `shape` and `index` describe."""
    sizes = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(size, int | np.integer) and size >= 0 for size in sizes):
        raise ModelError(f"The shape of '{name}' is {shape!r}. Give whole numbers, or pass labels as index=...")
    if index is None:
        return Layout.plain(tuple(map(int, sizes)))
    if isinstance(index, str) or not np.iterable(index):
        raise ModelError(f"The index of '{name}' is {index!r}. Give a list of labels, or one list for each axis.")
    one_set = (list, range, pd.Index, pd.Series, np.ndarray, *([tuple] if isinstance(index, tuple) else []))
    several = isinstance(index, list | tuple) and index and all(isinstance(part, one_set) for part in index)
    sets = [part if isinstance(part, pd.Index | pd.Series) else list(part) for part in (index if several else [index])]
    axes = tuple(Axis(labels if isinstance(labels, pd.Index) else pd.Index(labels)) for labels in sets)
    for axis in axes:
        if axis.labels.has_duplicates:
            repeated = _few(axis.labels[axis.labels.duplicated()])
            raise ModelError(f"The index of '{name}' repeats {repeated}. Give each label once.")
    lengths = tuple(len(axis.labels) for axis in axes)
    if sizes and sizes != lengths:
        raise ModelError(f"'{name}' has shape {sizes} but its index has shape {lengths}. Leave out the shape.")
    return Layout(lengths, axes)


def broadcast(a: Layout, b: Layout) -> tuple[Layout, Ints | None, Ints | None]:
    """The common layout, and the elements of `a` and of `b` that fill it (`None`: all, in order)."""
    if a.shape == b.shape and (a.axes == b.axes or not any(b.axes)):
        return a, None, None
    if len(b.shape) > len(a.shape):
        layout, from_b, from_a = broadcast(b, a)
        return layout, from_a, from_b
    places, axes = _turned_towards(a, b)
    merged = list(a.axes)
    for k, (mine, theirs) in enumerate(zip(a.axes, axes, strict=True)):
        if mine and theirs:
            places = places.take(order_of(theirs, mine), axis=k)
        merged[k] = mine or theirs
    try:
        from_a, from_b = np.broadcast_arrays(a.places(), places)
    except ValueError:
        raise ModelError(f"The shapes {a.shape} and {b.shape} do not match. Slice, sum or reshape one side.") from None
    kept = [axis if axis and len(axis.labels) == n else None for axis, n in zip(merged, from_a.shape, strict=True)]
    return Layout(from_a.shape, tuple(kept)), None if from_a.shape == a.shape else from_a.ravel(), from_b.ravel()


def order_of(source: Axis, target: Axis) -> Ints:
    """The positions in `source` of the labels of `target`."""
    if source.labels.equals(target.labels) or (source.sliced and target.sliced and not _same_set(source, target)):
        return np.arange(len(source.labels))
    if _same_set(source, target):
        return source.labels.get_indexer(target.labels)
    odd = [*target.labels[~target.labels.isin(source.labels)], *source.labels[~source.labels.isin(target.labels)]]
    cause = f"{_few(odd)} only on one side" if odd else "some repeat"
    raise ModelError(
        f"The labels do not match: {cause}. Select the same labels on both sides, "
        "or match by position with .to_numpy() on the data or .unlabelled() on the expression."
    )


def _same_set(a: Axis, b: Axis) -> bool:
    if len(a.labels) != len(b.labels):
        return False
    return a.labels.equals(b.labels) or (a.labels.is_unique and b.labels.is_unique and a.labels.isin(b.labels).all())


def _turned_towards(a: Layout, b: Layout) -> tuple[Ints, Axes]:
    """`b` with as many axes as `a`: by label where each of its axes has a partner, else from the right."""
    extra = len(a.shape) - len(b.shape)
    targets = _partners(a, b) or list(range(extra, len(a.shape)))
    order = [targets.index(k) for k in sorted(targets)]
    shape = [b.shape[targets.index(k)] if k in targets else 1 for k in range(len(a.shape))]
    axes = tuple(b.axes[targets.index(k)] if k in targets else None for k in range(len(a.shape)))
    return b.places().transpose(order).reshape(shape), axes


def _partners(a: Layout, b: Layout) -> list[int]:
    """For each axis of `b`, the axis of `a` with the same labels. Of several, the one of the same name or the last."""
    found: list[int] = []
    for back, axis in enumerate(reversed(b.axes), 1):
        if axis is None or len(a.shape) == 1:
            return []
        fits = [
            (axis.labels.name is not None and other.labels.name == axis.labels.name, k == len(a.shape) - back, k)
            for k, other in enumerate(a.axes)
            if other and k not in found and _same_set(axis, other)
        ]
        if not fits:
            return []
        found.insert(0, max(fits)[2])
    return found


def selected(layout: Layout, key: Any, *, by_label: bool) -> tuple[Layout, Ints]:
    """What `array[key]` gives, and the flat positions it takes."""
    only_axis = layout.axes[0] if len(layout.axes) == 1 else None
    names_one_label = by_label and only_axis and only_axis.labels.nlevels > 1 and _all_labels(key)
    parts = list(key) if isinstance(key, tuple) and not names_one_label else [key]
    if not (by_label and any(layout.axes)) or any(_is_grid(part) for part in parts):
        parts = [part.to_numpy() if isinstance(part, pd.Series | pd.DataFrame | pd.Index) else part for part in parts]
        if not any(layout.axes) or any(_is_grid(part) for part in parts):
            places = _numpy_places(layout.shape, parts)
            return Layout.plain(places.shape), places.ravel()
    return _selected_by_axis(layout, _filled(parts, len(layout.shape)), by_label)


def _all_labels(key: Any) -> bool:
    return isinstance(key, tuple) and not any(part is None or part is ... or isinstance(part, slice) for part in key)


def _is_grid(part: Any) -> bool:
    return getattr(part, "ndim", 0) > 1


def _filled(parts: list[Any], ndim: int) -> list[Any]:
    """One key for each axis, and `None` for each new one."""
    missing = ndim - sum(part is not None and part is not ... for part in parts)
    if missing < 0:
        raise ModelError(f"There are {ndim - missing} subscripts for an array of {ndim} axes.")
    at = next((k for k, part in enumerate(parts) if part is ...), len(parts))
    return [*parts[:at], *[slice(None)] * missing, *parts[at + 1 :]]


def _numpy_places(shape: tuple[int, ...], parts: list[Any]) -> Ints:
    # Broadcast views keep the cost at the size of the selection, which matters in a loop over elements.
    try:
        if len(parts) == len(shape) and all(type(part) is int for part in parts):
            return np.asarray(np.ravel_multi_index([range(n)[k] for n, k in zip(shape, parts, strict=True)], shape))
        picked = [np.broadcast_to(grid, shape)[tuple(parts)] for grid in np.indices(shape, sparse=True)]
        return np.asarray(np.ravel_multi_index(picked, shape)) if shape else np.zeros((), np.int64)[tuple(parts)]
    except (IndexError, TypeError) as error:
        raise ModelError(f"Cannot take {parts} of an unlabelled array of shape {shape}: {error}.") from None


def _selected_by_axis(layout: Layout, parts: list[Any], by_label: bool) -> tuple[Layout, Ints]:
    """Each key cuts its own axis, as with `DataFrame.loc`."""
    places: Any = np.zeros((), np.int64)
    axes: list[Axis | None] = []
    remaining = iter(zip(layout.shape, layout.axes, strict=True))
    for part in parts:
        if part is None:
            places = places[..., None]
            axes.append(None)
            continue
        size, axis = next(remaining)
        positions = _label_positions(axis, part) if axis and by_label else _plain_positions(size, part)
        places = np.add.outer(places * size, positions)
        if np.ndim(positions):
            whole = isinstance(part, slice) and part == slice(None)
            by_position = not by_label or isinstance(part, slice)
            axes.append(axis if whole or not axis else Axis(axis.labels[positions], by_position))
    return Layout(np.shape(places), tuple(axes)), np.ravel(places)


def _plain_positions(size: int, part: Any) -> Any:
    try:
        return range(size)[part] if isinstance(part, int | np.integer) else np.arange(size)[part]
    except (IndexError, TypeError):
        raise ModelError(f"{part!r} is not a position on an axis of length {size}.") from None


def _label_positions(axis: Axis, part: Any) -> Any:
    """Slices of whole numbers count positions. So do whole numbers, unless the labels are numbers."""
    labels = axis.labels
    if isinstance(part, slice):
        if all(end is None or isinstance(end, int | np.integer) for end in (part.start, part.stop)):
            return _plain_positions(len(labels), part)
        ends = [None if end is None else _label_positions(axis, end) for end in (part.start, part.stop)]
        return np.arange(len(labels))[ends[0] : None if ends[1] is None else ends[1] + 1 : part.step]
    counts_positions = not pd.api.types.is_numeric_dtype(labels.dtype)
    if not isinstance(part, list | range | np.ndarray | pd.Index | pd.Series):
        if part in labels:
            return np.arange(len(labels))[at] if not isinstance(at := labels.get_loc(part), int) else at
        if counts_positions and isinstance(part, int | np.integer):
            return _plain_positions(len(labels), part)
        raise _unknown([part], labels)
    wanted = pd.Index(part)
    if wanted.dtype == bool:
        order = order_of(Axis(part.index), axis) if isinstance(part, pd.Series) else slice(None)
        return _plain_positions(len(labels), wanted.to_numpy()[order])
    if not labels.is_unique:
        raise ModelError("These labels repeat, so they cannot select. Select by position with .iloc[...].")
    positions = labels.get_indexer(wanted) if len(wanted) else np.arange(0)
    if (positions < 0).all() and counts_positions and wanted.dtype.kind == "i":
        return _plain_positions(len(labels), wanted.to_numpy())
    if (positions < 0).any():
        raise _unknown(wanted[positions < 0], labels)
    return positions


def _unknown(wanted: Any, labels: pd.Index) -> ModelError:
    return ModelError(f"There is no label {_few(wanted)} among {_few(labels)}. For positions, use .iloc[...].")


def _few(labels: Any) -> str:
    shown = pd.Index(labels[:5], tupleize_cols=False).tolist()
    return ", ".join(map(repr, shown)) + (f" and {len(labels) - 5} more" if len(labels) > 5 else "")
