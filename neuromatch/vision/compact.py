"""The compact form of an image's spike list. FORMAT.md, beside this file, specifies it."""

import struct
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from io import BytesIO
from typing import IO, Any, NamedTuple

import numpy as np

from ..base.types import Floats
from ..coding.code import Code
from ..errors import InputError
from .encoding import MAX_IMAGE_SPIKES
from .entropy import Counts, Reader, Stream, Writer
from .image_code import ImageCode
from .model import KINDS, ImageModel, load_model
from .shading import Shading, block_grid

MAGIC = b"\x89SPK"
FORMAT_VERSION = 1
_HEADER = struct.Struct("<BBIIIIfff")
_SORTED, _BLOCK_MEANS = 1, 2
_RECORDS_PER_BLOCK = 1024
# Of the lower quartile of the amplitudes. Sorted spikes also save address bits by sharing a level.
_STEP, _SORTED_STEP = 0.4, 0.8
_MOST_LEVELS = 2**30

Record = Sequence[int]
Field = Callable[[Stream, Record, Record], Record]
"""Codes one record, given the one before it."""


class _Header(NamedTuple):
    kind: int
    flags: int
    fingerprint: int
    height: int
    width: int
    n_spikes: int
    step: float
    mean: float
    scale: float


class _BrokenBlockError(Exception):
    """A block is incomplete or fails its checksum."""


def pack(code: ImageCode, *, sort: bool = False) -> bytes:
    """Return the compact file of `code`: exact addresses and signs, and amplitudes rounded to one step.

    With `sort`, spikes are stored by falling amplitude, which takes fewer bytes than the firing order.
    """
    cells, coefficients, shading = code.code.atoms[0], code.code.coefficients[0], code.shading
    step = _step(np.abs(coefficients), _SORTED_STEP if sort else _STEP)
    levels = np.maximum(np.rint(np.abs(coefficients) / step), 1).astype(np.int64)
    records = np.column_stack([cells, levels, coefficients < 0])
    if sort:
        records = records[np.lexsort((cells, -levels))]
    flags = _SORTED * sort + _BLOCK_MEANS * (shading.means is not None)
    identity = KINDS.index(code.model.kind), flags, code.model.fingerprint, *code.shape
    blocks = [_HEADER.pack(*identity, len(code), step, shading.mean, shading.scale)]
    if shading.means is not None:
        blocks += _written(_mean, shading.means.reshape(-1, 1).tolist())
    blocks += _written(_spike_field(code.bank.grids.first_cell.tolist(), sort), records.tolist())
    framed = (
        struct.pack("<H", len(block)) + block + struct.pack("<I", zlib.crc32(block)) for block in blocks
    )
    return MAGIC + bytes([FORMAT_VERSION]) + b"".join(framed)


def unpack(
    source: bytes | IO[bytes], n_spikes: int | None = None, *, kernels: Any = None, name: str = "the code"
) -> ImageCode:
    """Return the first `n_spikes` spikes of a compact file, reading no more of it than they need."""
    file = BytesIO(source) if isinstance(source, bytes) else source
    header = _read_header(file, name)
    model, shape = _model(header, kernels, name), (header.height, header.width)
    first_cell = model.bank(shape).grids.first_cell.tolist()
    count = header.n_spikes if n_spikes is None else min(n_spikes, header.n_spikes)
    means, spikes = None, []
    try:
        if header.flags & _BLOCK_MEANS:
            rows, columns = block_grid(shape)
            means = np.array(list(_read(file, _mean, rows * columns)), np.uint8).reshape(rows, columns)
        for spike in _read(file, _spike_field(first_cell, bool(header.flags & _SORTED)), count):
            if spike[0] >= first_cell[-1] or not 0 < spike[1] <= 2 * _MOST_LEVELS:
                raise _BrokenBlockError
            spikes.append(spike)
    except _BrokenBlockError:
        remedy = (
            f"decode its first {len(spikes):,} spikes with --spikes {len(spikes)}"
            if spikes
            else "encode again"
        )
        raise InputError(f"{name} is damaged or cut short. Copy it again, or {remedy}.") from None
    if count == header.n_spikes and file.read(1):
        raise InputError(f"{name} has bytes after its last spike. Copy it again.")
    cells, levels, negative = np.array(spikes, np.int64).reshape(-1, 3).T
    code = Code(cells[None].copy(), (header.step * levels * (1 - 2 * negative))[None], first_cell[-1])
    return ImageCode(code, model, shape, Shading(header.mean, header.scale, means))


def _step(sizes: Floats, share: float) -> float:
    step = max(share * np.quantile(sizes, 0.25), sizes.max() / _MOST_LEVELS) if len(sizes) else 1.0
    return float(max(np.float32(step), np.finfo(np.float32).tiny))


def _mean(stream: Stream, last: Record, record: Record) -> Record:
    return ((last[0] + stream.signed("mean", record[0] - last[0])) % 256,)


def _spike_field(first_cell: list[int], sort: bool) -> Field:
    return _sorted_spike if sort else partial(_spike_in_order, first_cell)


def _spike_in_order(first_cell: list[int], stream: Stream, last: Record, record: Record) -> Record:
    cell, level, negative = record
    layer = stream.symbol("layer", len(first_cell) - 1, bisect_right(first_cell, cell) - 1)
    cell = first_cell[layer] + stream.uniform(
        first_cell[layer + 1] - first_cell[layer], cell - first_cell[layer]
    )
    return cell, last[1] + stream.signed("level", level - last[1]), stream.uniform(2, negative)


def _sorted_spike(stream: Stream, last: Record, record: Record) -> Record:
    cell, level, negative = record
    level = last[1] + stream.signed("level", level - last[1])
    origin = last[0] if level == last[1] else 0
    gap = stream.natural(("gap", last[3] if level == last[1] else -1), cell - origin)
    return origin + gap, level, stream.uniform(2, negative), gap.bit_length() // 2


def _written(field: Field, records: Sequence[Record]) -> Iterator[bytes]:
    counts: Counts = {}
    last: Record = (0, 0, 0, 0)
    for start in range(0, len(records), _RECORDS_PER_BLOCK):
        writer = Writer(counts)
        for record in records[start : start + _RECORDS_PER_BLOCK]:
            last = field(writer, last, record)
        yield writer.packed()


def _read(file: IO[bytes], field: Field, count: int) -> Iterator[Record]:
    counts: Counts = {}
    last: Record = (0, 0, 0, 0)
    for start in range(0, count, _RECORDS_PER_BLOCK):
        reader = Reader(counts, _block(file))
        for _ in range(min(_RECORDS_PER_BLOCK, count - start)):
            last = field(reader, last, (0, 0, 0))
            yield last[:3]


def _block(file: IO[bytes]) -> bytes:
    block = file.read(int.from_bytes(file.read(2), "little"))
    if file.read(4) != struct.pack("<I", zlib.crc32(block)):
        raise _BrokenBlockError
    return block


def _read_header(file: IO[bytes], name: str) -> _Header:
    if file.read(len(MAGIC)) != MAGIC:
        raise InputError(f"{name} is not an image's spike list. Write one with `neuromatch encode --model`.")
    if (version := int.from_bytes(file.read(1))) > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}; this neuromatch reads up to {FORMAT_VERSION}. "
            "Upgrade neuromatch."
        )
    try:
        header = _Header(*_HEADER.unpack(_block(file)))
        in_range = header.kind < len(KINDS) and header.flags < 4 and header.n_spikes <= MAX_IMAGE_SPIKES
        if version and in_range and header.step > 0 and np.isfinite(header).all():
            return header
    except (_BrokenBlockError, struct.error):
        pass
    raise InputError(f"{name} has a damaged header. Copy it again, or encode again.")


def _model(header: _Header, kernels: Any, name: str) -> ImageModel:
    model = load_model(KINDS[header.kind], kernels)
    if model.fingerprint != header.fingerprint:
        used = "the built-in ones" if kernels is None else f"those of {model.name}"
        raise InputError(
            f"{name} was coded with other {model.kind} filters than {used}. "
            "Give the --dictionary that `encode` was given."
        )
    return model
