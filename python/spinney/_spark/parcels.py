"""Parcels of the engine's rows, as the Arrow batches that Spark moves.

A parcel is one of Spark's rows, so Spark's cost for a row is paid once in hundreds or thousands of the engine's.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from .._types import Array, Parcels, SentParcels
from .stage import REPORTS, Capacity, Size, TaskReport

SPARK_SCHEMA = "queue string, route int, rows int, data binary"
_SCHEMA = pa.schema({"queue": pa.string(), "route": pa.int32(), "rows": pa.int32(), "data": pa.binary()})
_PARCELS_PER_BATCH = 1024


def _undo_product(values: Array, factor: int) -> Array:
    return values * np.uint32(pow(factor, -1, 2**32))


def _undo_shift(values: Array, bits: int) -> Array:
    """Undoes `x ^= x >> bits`, for 11 bits or more."""
    once = values >> np.uint32(bits)
    undone: Array = values ^ once ^ (once >> np.uint32(bits))
    return undone


def _rotated_right(values: Array, bits: int) -> Array:
    return (values >> np.uint32(bits)) | (values << np.uint32(32 - bits))


def routes(slots: Array) -> Array:
    """For each slot, the integer whose hash in Spark is that slot.

    Spark partitions by Murmur3 with the seed 42, so the slots themselves would give some tasks several and others
    none. This runs that hash backwards. With any other hash the tasks would be less even, and the answers the same.
    """
    state = _undo_product(_undo_shift(slots.astype(np.uint32), 16), 0xC2B2AE35)
    state = _undo_product(_undo_shift(state, 13), 0x85EBCA6B)
    state = _undo_shift(state, 16) ^ np.uint32(4)
    state = _rotated_right(_undo_product(state - np.uint32(0xE6546B64), 5), 13) ^ np.uint32(42)
    state = _undo_product(_rotated_right(_undo_product(state, 0x1B873593), 15), 0xCC9E2D51)
    return state.view(np.int32)


def batches(sent: SentParcels) -> Iterator[pa.RecordBatch]:
    """Some parcels of one queue, with no copy of their bytes."""
    offsets = np.insert(sent["ends"], 0, 0)
    route = routes(sent["slots"])
    for start in range(0, len(route), _PARCELS_PER_BATCH):
        chosen = slice(start, start + _PARCELS_PER_BATCH)
        own = offsets[start : chosen.stop + 1]
        buffers = [None, pa.py_buffer((own - own[0]).astype(np.int32)), pa.py_buffer(sent["bytes"][own[0] : own[-1]])]
        data = pa.Array.from_buffers(pa.binary(), len(own) - 1, buffers)
        columns = [pa.repeat(sent["queue"], len(data)), route[chosen], sent["rows"][chosen].view(np.int32), data]
        yield pa.record_batch(columns, schema=_SCHEMA)


def report_batch(report: TaskReport) -> pa.RecordBatch:
    return pa.record_batch([[REPORTS], [0], [0], [report.encoded()]], schema=_SCHEMA)


def _bytes_of(data: pa.Array) -> tuple[Array, Array]:
    """A binary column's bytes, and the offsets of its cells in them."""
    width = np.dtype(np.int64 if pa.types.is_large_binary(data.type) else np.int32)
    _, offsets, content = data.buffers()
    return np.frombuffer(content, np.uint8), np.frombuffer(offsets, width, len(data) + 1, width.itemsize * data.offset)


def _pieces(given: Iterable[pa.RecordBatch], most_parcels: int | None) -> Iterator[tuple[Array, Size]]:
    for batch in given:
        if not len(batch):
            continue
        content, offsets = _bytes_of(batch.column("data"))
        rows = batch.column("rows").to_numpy()
        step = most_parcels or len(batch)
        for start in range(0, len(batch), step):
            part = content[offsets[start] : offsets[min(start + step, len(batch))]]
            yield part, Size(int(rows[start : start + step].sum()), len(part))


def gathered(given: Iterable[pa.RecordBatch], capacity: Capacity | None = None) -> Iterator[Parcels]:
    """The parcels of some batches: all at once, or as many at a time as `capacity` holds."""
    parts: list[Array] = []
    size = Size()
    for part, part_size in _pieces(given, 1 if capacity else None):
        if parts and capacity and not capacity.holds(size + part_size):
            yield Parcels(parts, size.rows)
            parts = []
            size = Size()
        parts.append(part)
        size += part_size
    if parts:
        yield Parcels(parts, size.rows)
