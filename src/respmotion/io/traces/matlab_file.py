"""A MATLAB file's arrays by their full names, such as `trial.2.resp`, through SciPy.

It runs in a process of its own. It is outside `formats`, so that this loads no other reader.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from respmotion.io import limits
from respmotion.io.libraries import guarded
from respmotion.io.source import Source

NAME = "MATLAB .mat"
FEWEST_SAMPLES = 20
Arrays = dict[str, np.ndarray]
_COMPRESSED = 15
# A field of one sample holds at most this many numbers, such as a quaternion.
_MOST_IN_A_SAMPLE = 4


def struct_of(name: str) -> str:
    """`trial.2.` for `trial.2.resp`, and nothing for a plain variable."""
    return name[: name.rfind(".") + 1]


def is_version_4(head: bytes) -> bool:
    """It has no signature: five integers describe the first array, and its name follows."""
    for order, machine in (("<", 0), (">", 1)):
        kind, rows, columns, imaginary, letters = struct.unpack_from(f"{order}5i", head.ljust(20))
        described = re.fullmatch(f"{machine}0[0-5][0-2]", f"{kind:04d}") and imaginary in (0, 1)
        named = 1 < letters < 256 and re.fullmatch(rb"[A-Za-z_][ -~]*\0+", head[20 : 20 + letters])
        if described and named and min(rows, columns) >= 0:
            return True
    return False


def check_unpacked_size(source: Source) -> None:
    data, at, total = source.data(), 128, 0
    order = "<" if source.head[126:128] == b"IM" else ">"
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind == _COMPRESSED:
            with guarded(NAME):
                tag = zlib.decompressobj().decompress(data[at + 8 : at + 8 + min(size, 4096)], 8)
                total += struct.unpack(f"{order}II", tag)[1]
        at += 8 + size
    limits.check("The unpacked size in bytes", total, limits.unpacked_bytes(source.size))


def arrays(path: Path) -> Arrays:
    from scipy.io import loadmat

    with guarded(NAME):
        variables = loadmat(str(path), appendmat=False, squeeze_me=True, struct_as_record=False)
        return dict(_flattened(variables, "", 0))


def _flattened(value: Any, name: str, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    limits.check("The nesting of structs", depth, limits.NESTING)
    if hasattr(value, "_fieldnames"):
        value = vars(value)
    if isinstance(value, dict):
        for field, item in value.items():
            if not field.startswith("_"):
                yield from _flattened(item, f"{name}.{field}" if name else field, depth + 1)
    elif getattr(value, "dtype", None) == np.dtype(object):
        items = [dict(_flattened(item, "", depth + 1)) for item in value.ravel()]
        for field, array in _as_samples(items) or _as_numbered(items):
            yield f"{name}.{field}".rstrip("."), array
    elif np.asarray(value).dtype.kind in "fiubU" and np.size(value):
        yield name, np.asarray(value)


def _as_numbered(items: list[Arrays]) -> list[tuple[str, np.ndarray]]:
    return [
        (f"{k + 1}.{field.lstrip('.')}", array)
        for k, item in enumerate(items)
        for field, array in item.items()
    ]


def _as_samples(items: list[Arrays]) -> list[tuple[str, np.ndarray]]:
    """An array with a struct for each sample gives a vector for each field."""
    widths: dict[str, int] = {}
    for item in items:
        for field, array in item.items():
            if array.dtype.kind != "U":
                widths[field] = max(widths.get(field, 0), array.size)
    if len(items) < FEWEST_SAMPLES or max(widths.values(), default=0) > _MOST_IN_A_SAMPLE:
        return []
    limits.check("The number of columns", len(widths), limits.COLUMNS)
    fields = {field: np.full((len(items), width), np.nan) for field, width in widths.items()}
    for k, item in enumerate(items):
        for field, array in item.items():
            if array.dtype.kind != "U" and array.size == widths[field]:
                fields[field][k] = array.ravel()
    return [(field.lstrip("."), values) for field, values in fields.items()]
