"""MATLAB `.mat` arrays. Each vector is a channel, and so is each column of a matrix: `M:2`."""

import re
from dataclasses import replace

import numpy as np

from respmotion.core import InputError
from respmotion.core.units import is_physical, to_ours
from respmotion.io import limits
from respmotion.io.libraries import isolated
from respmotion.io.names import key
from respmotion.io.source import Source
from respmotion.io.tables import Column, Table, split_title
from respmotion.io.traces import matlab_file
from respmotion.io.traces.formats._matlab_rates import rates_of
from respmotion.io.traces.matlab_file import FEWEST_SAMPLES, NAME, Arrays, struct_of
from respmotion.io.traces.recording import Channel, Options, Recording
from respmotion.io.traces.roles import channels_of

__all__ = ["NAME", "claims", "read"]

_LABEL_FIELDS = ("label", "name", "title", "channel", "type")
# A struct's label may as well be a person's name, so only these words are taken from it.
_SIGNAL_WORD = re.compile(
    r"resp(iration|iratory)?|rsp|breath(ing)?|(air)?flow|volume|pressure|belt|chest|thorax|thoracic"
    r"|abd(omen|ominal)?|nasal|e[cekmo]g|eda|ppg|pleth|pulse|spo2|co2|trigger"
)


def claims(source: Source) -> bool:
    return not source.packed and (
        matlab_file.is_version_4(source.head)
        or (source.head.startswith(b"MATLAB ") and source.head[126:128] in (b"IM", b"MI"))
    )


def read(source: Source, options: Options) -> Recording:
    if source.head.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's version 7.3 is not read. Save it again with save(name, '-v7').")
    if matlab_file.is_version_4(source.head):
        # It has no compression, and SciPy reads it in plain Python, which damage cannot crash.
        arrays = matlab_file.arrays(source.path)
    else:
        matlab_file.check_unpacked_size(source)
        arrays = isolated(NAME, matlab_file.arrays, source.path)
    signals = _signals(arrays)
    limits.check("The number of channels", sum(map(len, signals.values())), limits.COLUMNS)
    found: list[tuple[str, Channel]] = []
    errors = []
    for group in _sharing_a_clock(signals):
        owners = [name for name in group for _ in signals[name]]
        try:
            channels = channels_of(_table(group, signals), options.time_column)
        except InputError as error:
            errors.append(error)
        else:
            found += [(owners[channel.number - 1], channel) for channel in channels]
    if not found:
        raise (
            errors[0]
            if errors
            else InputError("it holds no array of numbers. Save tables as arrays.")
        )
    lengths = {name: len(signals[name][0].values) for name, _ in found}
    rates, hint = rates_of(lengths, arrays)
    channels = []
    for name, channel in found:
        alone = sum(struct_of(other) == struct_of(name) for other, _ in found) == 1
        rate_hz, notes = rates[name] if channel.time is None else (None, [])
        channels.append(
            replace(
                channel,
                name=channel.name + (_label(name, arrays) if alone else ""),
                unit=channel.unit or _unit(name, arrays, alone),
                number=0,
                rate_hz=rate_hz,
                findings=(*notes, *channel.findings),
            )
        )
    return Recording(channels, rate_hint=hint, typed_units=True)


def _signals(arrays: Arrays) -> dict[str, list[Column]]:
    """The columns of each array. A few numbers beside long arrays are settings."""
    lengths = {
        name: max(array.shape)
        for name, array in arrays.items()
        if array.dtype.kind != "U" and array.ndim in (1, 2) and max(array.shape) > 2
    }
    shortest = min(FEWEST_SAMPLES, max(lengths.values(), default=0))
    return {
        name: _columns(name, arrays[name], arrays)
        for name, length in lengths.items()
        if length >= shortest
    }


def _sharing_a_clock(signals: dict[str, list[Column]]) -> list[list[str]]:
    """Arrays of one length, unless several structs among them have a time vector each."""
    by_length: dict[int, dict[str, list[str]]] = {}
    for name, columns in signals.items():
        by_struct = by_length.setdefault(len(columns[0].values), {})
        by_struct.setdefault(struct_of(name), []).append(name)
    groups = []
    for length, by_struct in by_length.items():
        structs = by_struct.values()
        if len(structs) > 1 and sum(_has_clock(names, signals) for names in structs) > 1:
            groups += list(structs)
        else:
            groups.append([name for name in signals if len(signals[name][0].values) == length])
    return groups


def _table(names: list[str], signals: dict[str, list[Column]]) -> Table:
    columns = [column for name in names for column in signals[name]]
    return Table([replace(column, number=k + 1) for k, column in enumerate(columns)], [], [])


def _has_clock(names: list[str], signals: dict[str, list[Column]]) -> bool:
    try:
        return any(c.time is not None for c in channels_of(_table(names, signals), None))
    except InputError:  # it holds times and nothing else
        return True


def _text(name: str, arrays: Arrays) -> str:
    array = arrays.get(name)
    is_text = array is not None and array.dtype.kind == "U" and array.size == 1
    return str(arrays[name].item()).strip() if is_text else ""


def _label(name: str, arrays: Arrays) -> str:
    """What a struct that holds one signal calls it."""
    for field in _LABEL_FIELDS:
        label = _text(struct_of(name) + field, arrays)
        words = key(label).split()
        if struct_of(name) and words and all(map(_SIGNAL_WORD.fullmatch, words)):
            return f" {label}"
    return ""


def _unit(name: str, arrays: Arrays, alone: bool) -> str | None:
    """From `resp_unit`, or from the field `unit` of a struct that holds one signal."""
    for stem in (f"{name}_", struct_of(name)) if alone else (f"{name}_",):
        for field in ("unit", "units", "Unit", "Units"):
            if is_physical(to_ours(unit := _text(stem + field, arrays))[0]):
                return unit
    return None


def _columns(name: str, array: np.ndarray, arrays: Arrays) -> list[Column]:
    matrix = array.reshape(len(array), -1).astype(float)
    matrix = matrix.T if matrix.shape[1] > len(matrix) else matrix
    width = matrix.shape[1]
    limits.check("The number of columns", width, limits.COLUMNS)
    titles: list[tuple[str, str | None]] = (
        [split_title(name)] if width == 1 else [(f"{name}:{k + 1}", None) for k in range(width)]
    )
    # BIOPAC's export names the columns of `data`.
    labels, units = (np.ravel(arrays.get(field, [])).tolist() for field in ("labels", "units"))
    if name == "data" and len(labels) == len(units) == width:
        titles = [
            (str(label).strip(), str(unit).strip())
            for label, unit in zip(labels, units, strict=True)
        ]
    return [Column(0, title, unit, matrix[:, k]) for k, (title, unit) in enumerate(titles)]
