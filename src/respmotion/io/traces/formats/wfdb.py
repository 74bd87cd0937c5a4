"""PhysioNet's WFDB records, whole or in segments. Give the `.hea` file or its signal file."""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from respmotion.core import InputError
from respmotion.core.arrays import Floats
from respmotion.core.findings import Finding, finding
from respmotion.io import limits
from respmotion.io.libraries import guarded, require_extra
from respmotion.io.source import Source
from respmotion.io.traces.formats._blocks import joined
from respmotion.io.traces.formats._calibration import uncalibrated
from respmotion.io.traces.formats._wfdb_header import ABSENT, Header, Signal, parse
from respmotion.io.traces.recording import Channel, Options, Recording

NAME = "WFDB"
# With the usual ending, the first line is sign enough.
_RECORD_LINE = r"(#.*\n\s*)*\S+[ \t]+\d+(\s|$)"
_HEADER = (
    r"(#.*\n\s*)*[\w-]+(/\d+ +\d+ .*\n\s*(#.*\n\s*)*(~|[\w-]+)[ \t]+\d+[ \t]*\n"
    r"|[ \t]+\d+.*\n\s*(#.*\n\s*)*[\w.-]+\.(dat|mat)[ \t]+\d+)"
)
# Each storage format's bytes for so many samples.
_PACKING = {
    8: (1, 1), 16: (2, 1), 24: (3, 1), 32: (4, 1), 61: (2, 1), 80: (1, 1), 160: (2, 1),
    212: (3, 2), 310: (4, 3), 311: (4, 3),
}  # fmt: skip
_FLAC = (508, 516, 524)
# The last group of packed samples may be filled up with this many.
_PADDING = 2
_NO_RATE = "The header gives none; WFDB programs then assume 250 Hz."


def claims(source: Source) -> bool:
    return _is_header(source) or _header_beside(source.path) is not None


def read(source: Source, options: Options) -> Recording:
    require_extra("wfdb", "biosignal")
    beside = None if _is_header(source) else _header_beside(source.path)
    header, folder = _header_of(Source(beside) if beside else source), source.path.parent
    if header.segments:
        return _from_segments(header, folder, options)
    _check_size([(header, header.frames)], folder)
    channels = _channels(header, folder, header.frames, header.rate_hz)
    return Recording(channels, findings=header.findings, rate_hint=_NO_RATE)


def _is_header(source: Source) -> bool:
    pattern = _RECORD_LINE if source.path.suffix.lower() == ".hea" else _HEADER
    return bool(re.match(pattern, source.head_text))


def _header_beside(path: Path) -> Path | None:
    """The header of the same name, if it lists this file as one of its signal files."""
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        if header != path and header.is_file() and header.stat().st_size:
            listed = rf"(?im)^[ \t]*{re.escape(path.name)}[ \t]+\d"
            return header if re.search(listed, Source(header).head_text) else None
    return None


def _header_of(source: Source) -> Header:
    return parse(source.text().decode(errors="replace"))


def _file(folder: Path, name: str, what: str, line: int) -> Path:
    """The name stays out of the messages, because it may be a patient's."""
    where = PureWindowsPath(name)  # which knows the separators and roots of every system
    if where.anchor or ".." in where.parts:
        raise InputError(
            f"the {what} in line {line} of its header lies outside the header's folder. Put it "
            "beside the header, and give only its name in that line."
        )
    try:
        if (path := folder.joinpath(*where.parts)).is_file():
            return path
    except OSError:
        pass  # no file can have that name
    raise InputError(f"the {what} that line {line} of its header names is not beside it.")


def _from_segments(master: Header, folder: Path, options: Options) -> Recording:
    headers: dict[str, Header] = {}
    for segment in master.segments:
        if segment.name != ABSENT and segment.name not in headers:
            path = _file(folder, f"{segment.name}.hea", "segment", segment.line)
            headers[segment.name] = _header_of(Source(path))
    if any(header.segments for header in headers.values()):
        raise InputError("one of its segments has segments itself. WFDB allows no such nesting.")
    rates_hz = [h.rate_hz for h in (master, *headers.values()) if h.rate_hz]
    usual_hz = rates_hz[0] if rates_hz else options.rate_hz
    if usual_hz is None:
        raise InputError(f"give the rate in Hz with --rate (rate_hz= in Python). {_NO_RATE}")
    # A segment of no length only lists the signals that the others may have.
    filled = [s for s in master.segments if s.frames]
    _check_size([(headers[s.name], s.frames) for s in filled if s.name != ABSENT], folder)
    blocks, start_s = [], 0.0
    findings = [f for header in (master, *headers.values()) for f in header.findings]
    for segment in filled:
        header = headers.get(segment.name)
        rate_hz = (header and header.rate_hz) or usual_hz
        if header:
            frames = min(segment.frames, header.frames or segment.frames)
            parts = _channels(header, (folder / segment.name).parent, frames, rate_hz)
            blocks.append([replace(part, start_s=start_s) for part in parts])
            if rate_hz != usual_hz or header.frames not in (None, segment.frames):
                text = "A segment's rate or length differs from what the record's header says."
                findings.append(finding("timing_doubtful", text))
        start_s += segment.frames / rate_hz
    order = [signal.name for header in headers.values() for signal in header.signals]
    places = {name: k for k, name in enumerate(dict.fromkeys(order))}
    channels = sorted(joined(blocks), key=lambda channel: places.get(channel.name, len(places)))
    return Recording(channels, findings=list(dict.fromkeys(findings)))


def _by_file(header: Header) -> list[list[Signal]]:
    files: dict[str, list[Signal]] = {}
    for signal in header.signals:
        if signal.format and signal.file != ABSENT:
            files.setdefault(signal.file, []).append(signal)
    return list(files.values())


def _frames_stored(signals: list[Signal], folder: Path, stated: int | None) -> int:
    """As many frames as the header states, or as the file holds if that is less."""
    first = signals[0]
    size = _file(folder, first.file, "signal file", first.line).stat().st_size
    limits.check("The file's size in bytes", size, limits.FILE_BYTES)
    if first.format in _FLAC:
        if stated is None:
            raise InputError(
                "its samples are compressed, and its header does not give their count."
            )
        return stated
    if first.format not in _PACKING:
        raise InputError(f"its samples are stored in format {first.format}, which is not read.")
    group_bytes, group_samples = _PACKING[first.format]
    samples = max(size - first.offset, 0) * group_samples // group_bytes
    frames = samples // sum(signal.samples_a_frame for signal in signals)
    return min(frames, stated or frames)


def _check_size(records: list[tuple[Header, int | None]], folder: Path) -> None:
    samples = sum(
        _frames_stored(signals, folder, frames) * sum(s.samples_a_frame for s in signals)
        for header, frames in records
        for signals in _by_file(header)
    )
    limits.check("The number of samples", samples, limits.SAMPLES)


def _channels(
    header: Header, folder: Path, stated: int | None, rate_hz: float | None
) -> list[Channel]:
    channels = {}
    for signals in _by_file(header):
        frames = _frames_stored(signals, folder, stated)
        about_length = _about_length(signals, folder, stated)
        path = _file(folder, signals[0].file, "signal file", signals[0].line)
        for signal, counts in zip(signals, _counts(path, signals, frames), strict=True):
            channel = _calibrated(signal, counts)
            channels[signal.line] = replace(
                channel,
                rate_hz=rate_hz and rate_hz * signal.samples_a_frame,
                findings=(*channel.findings, *about_length),
            )
    return [channels[line] for line in sorted(channels)]


def _about_length(signals: list[Signal], folder: Path, stated: int | None) -> list[Finding]:
    if not stated or signals[0].format in _FLAC:
        return []
    stored = _frames_stored(signals, folder, None)
    if stored < stated:
        text = f"A signal file holds {stored:,} of {stated:,} frames. What is there was read."
        return [finding("file_cut_off", text)]
    if stored > stated + _PADDING:
        text = (
            f"A signal file holds {stored:,} frames, but the header states {stated:,}. Only those "
            "were read. To read all, correct the count in the header's first line."
        )
        return [finding("rows_dropped", text)]
    return []


def _calibrated(signal: Signal, counts: Floats) -> Channel:
    # A skewed signal is stored that many frames late.
    if late := min(signal.skew * signal.samples_a_frame, len(counts)):
        counts = np.r_[counts[late:], np.full(late, np.nan)]
    if signal.gain is None:
        cause = "its gain in the header is 0, missing or no number"
        return Channel(signal.name, counts, findings=[uncalibrated(signal.name, cause)])
    with np.errstate(over="ignore"):
        values = (counts - signal.baseline) / signal.gain
    return Channel(signal.name, values, signal.unit, findings=signal.findings)


def _counts(path: Path, signals: list[Signal], frames: int) -> list[Floats]:
    """One file's samples, NaN where invalid. wfdb unpacks them under a plain header of ours."""
    if not frames:
        return [np.empty(0) for _ in signals]
    first = signals[0]
    lines = [f"a {len(signals)} 1 {frames}"] + [
        f"a.dat {first.format}x{s.samples_a_frame}+{first.offset} 1(0) 0 0 {s.first_count}"
        for s in signals
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.hea").write_text("\n".join(lines) + "\n", encoding="ascii")
        with guarded(NAME):
            import wfdb  # which warns as it loads

            _link_or_copy(path, Path(folder, "a.dat"))
            record = wfdb.rdrecord(str(Path(folder, "a")), smooth_frames=False)
    return [np.asarray(counts, float) for counts in record.e_p_signal]


def _link_or_copy(path: Path, place: Path) -> None:
    """Windows lets only some users make a link, and may refuse to follow one to a network."""
    try:
        place.symlink_to(path.resolve())
        place.stat()
    except OSError:
        place.unlink(missing_ok=True)
        shutil.copyfile(path, place)
