"""Reading PETSIRD list mode: the header by its own package, the stream by our decoder."""

import io
from collections import deque
from collections.abc import Iterator
from copy import copy, deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from respmotion.core import Events, InputError, Trace
from respmotion.core.files import PathLike
from respmotion.core.findings import (
    Finding,
    finding,
)
from respmotion.core.pet import Delayeds, Scanner
from respmotion.io.libraries import damaged, guarded, require_extra
from respmotion.io.listmode import _petsird_codec as codec
from respmotion.io.listmode._anonymous import anonymous_exam
from respmotion.io.listmode._positions import Positions, offset_findings
from respmotion.io.naming import naming
from respmotion.io.traces.clock import repaired
from respmotion.io.traces.reading import UNKNOWN_SIGN

MAGIC, VERSION = b"yardl", "0.12.0"
CHUNK_BYTES, LARGEST_BLOCK_BYTES, MOST_BLOCKS = 2**22, 2**29, 2**16
MOST_EVENTS = 1_000_000_000
# One command opens a file up to three times, and decoding a header makes an object of each crystal.
# So the last header is kept with its bytes, and serves any file that starts with the same bytes.
LARGEST_KEPT_HEADER_BYTES = 2**24
_last_header: deque[tuple[bytes, Any]] = deque(maxlen=1)


def is_petsird(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError as error:
        raise InputError(f"cannot be opened ({error.strerror}).") from None


def _read_header(path: Path) -> tuple[Any, int]:
    """The header, and its length in bytes. The caller may change its exam, but not its scanner."""
    import petsird

    with guarded("PETSIRD"), path.open("rb") as file:
        for known, header in list(_last_header):
            if file.read(len(known)) == known:
                return _with_own_exam(header), len(known)
            file.seek(0)
        try:
            reader: Any = petsird.BinaryPETSIRDReader(file)
        except RuntimeError:
            raise InputError(
                f"it was written by another version of PETSIRD than {VERSION}, and versions "
                "cannot read each other's files. Convert it with the tool that made it."
            ) from None
        header = reader.read_header()
        # The reader has buffered beyond the header.
        length = file.tell() - reader._stream._last_read_count + reader._stream._offset
        if length <= LARGEST_KEPT_HEADER_BYTES:
            file.seek(0)
            _last_header.append((file.read(length), header))
        return _with_own_exam(header), length


def _with_own_exam(header: Any) -> Any:
    own = copy(header)
    own.exam = deepcopy(header.exam)
    return own


class PetsirdFile:
    def __init__(self, path: Path) -> None:
        if not is_petsird(path):
            raise InputError("this is no PETSIRD file in the binary form.")
        require_extra("petsird", "pet")
        self.path = path
        self.findings: list[Finding] = []
        self.header, self._start = _read_header(path)
        self.size = path.stat().st_size - self._start
        self.types = len(self.header.scanner.scanner_geometry.replicated_modules)

    def chunks(
        self, with_events: bool = False
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The bytes, the table of their blocks, and their events. Each is valid until the next."""
        blocks, events = np.empty((MOST_BLOCKS, 7), np.int64), np.empty((0, 4), np.int32)
        batch, rest = 0, b""
        with self.path.open("rb") as file:
            file.seek(self._start)
            while True:
                more = file.read(max(CHUNK_BYTES, len(rest)))
                data = np.frombuffer(rest + more, np.uint8)
                if with_events and len(events) < len(data) // 3:
                    events = np.empty((len(data) // 2, 4), np.int32)
                count = MOST_BLOCKS
                while count == MOST_BLOCKS:
                    done, count, filled, batch, state = codec.scan(
                        data, batch, self.types, blocks, events
                    )
                    yield data, blocks[:count], events[:filled]
                    data = data[done:]
                if state == codec.DAMAGED or len(data) > LARGEST_BLOCK_BYTES:
                    raise damaged(
                        "PETSIRD", f"no valid time block at byte {file.tell() - len(data):,}"
                    )
                if state == codec.ENDED or not more:
                    if state != codec.ENDED:
                        self.findings.append(
                            finding(
                                "file_cut_off",
                                "The file is cut off. Its whole time blocks were used.",
                            )
                        )
                    return
                rest = data.tobytes()

    def anonymous_header(self) -> bytes:
        if self.header.exam is not None:
            self.header.exam = anonymous_exam(self.header.exam)
        return header_bytes(self.header)


def header_bytes(header: Any) -> bytes:
    import petsird

    buffer = io.BytesIO()
    writer: Any = petsird.BinaryPETSIRDWriter(buffer)
    writer.write_header(header)
    writer._stream.flush()
    return buffer.getvalue()


def read_events(path: PathLike) -> Events:
    """All prompts and delayeds of a PETSIRD file, with its scanner. They take 12 bytes each."""
    with naming(path):
        file = PetsirdFile(Path(path))
        with guarded("PETSIRD"):
            scanner, crystals, energies, centres = _scanner(file)
        prompts, delayeds, tables = [], [], []
        bed, gantry = Positions(codec.BED, "bed"), Positions(codec.GANTRY, "gantry")
        for data, blocks, events in file.chunks(with_events=True):
            bed.add(data, blocks)
            gantry.add(data, blocks)
            tables.append(blocks[blocks[:, codec.KIND] == codec.EVENTS])
            counts = tables[-1][:, [codec.PROMPTS, codec.DELAYEDS]]
            is_prompt = np.repeat(np.tile([True, False], len(counts)), counts.ravel())
            columns = _located(events, file.types, crystals, energies, centres)
            prompts.append([column[is_prompt] for column in columns])
            delayeds.append([column[~is_prompt] for column in columns])
            if sum(len(part[0]) for part in prompts) > MOST_EVENTS:
                raise InputError(f"it has more than {MOST_EVENTS:,} prompts. Split it first.")
        table = np.concatenate(tables)
        starts_ms = table[table[:, codec.PROMPTS] > 0, codec.START_MS]
        of_bed, of_gantry = bed.during(starts_ms), gantry.during(starts_ms)
    first, second, tof_mm = map(np.concatenate, zip(*delayeds, strict=True))
    late = Delayeds(
        first=first, second=second, tof_mm=tof_mm, block_counts=table[:, codec.DELAYEDS]
    )
    first, second, tof_mm = map(np.concatenate, zip(*prompts, strict=True))
    return Events(
        scanner=replace(scanner, to_patient=scanner.to_patient @ np.linalg.inv(of_bed) @ of_gantry),
        first=first,
        second=second,
        tof_mm=tof_mm,
        blocks_s=table[:, [codec.START_MS, codec.STOP_MS]] / 1000,
        block_counts=table[:, codec.PROMPTS],
        delayeds=late if len(late.first) else None,
        name=Path(path).name,
        findings=(*file.findings, *offset_findings(of_bed)),
    )


def _located(
    events: np.ndarray, types: int, crystals: np.ndarray, energies: np.ndarray, centres: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bin = energy + energies × (element + elements × module). Crystals count on by type."""
    pair: Any = events[:, 3] if types > 1 else 0
    ends = []
    for column, kind in enumerate((pair // types, pair % types)):
        own = events[:, column] // energies[kind]
        if (own >= np.diff(crystals)[kind]).any():
            raise damaged("PETSIRD", "an event names a crystal that the scanner does not have")
        ends.append(own + crystals[kind])
    tof = centres[pair, np.minimum(events[:, 2], centres.shape[1] - 1)]
    if np.isnan(tof).any():
        raise damaged("PETSIRD", "an event names a TOF bin that the scanner does not have")
    return ends[0], ends[1], tof


def _scanner(file: PetsirdFile) -> tuple[Scanner, np.ndarray, np.ndarray, np.ndarray]:
    about, corners = file.header.scanner, []
    for modules in about.scanner_geometry.replicated_modules:
        elements = modules.object.detecting_elements
        points = np.array([corner.c for corner in elements.object.shape.corners], float)[None]
        for copies in (elements, modules):
            moves = np.array([transform.matrix for transform in copies.transforms], float)
            points = (
                points @ moves[:, None, :, :3].swapaxes(2, 3) + moves[:, None, None, :, 3]
            ).reshape(-1, 8, 3)
        corners.append(points)
    crystals = np.cumsum([0, *map(len, corners)]).astype(np.int32)
    points = np.concatenate(corners)
    middles = points.mean(axis=1)
    around = (points[..., 1] * middles[:, :1] - points[..., 0] * middles[:, 1:2]) / np.hypot(
        middles[:, :1], middles[:, 1:2]
    )
    pairs = [(a, b) for a in range(file.types) for b in range(a + 1)]
    edges = [
        np.asarray(about.tof_bin_edges[a][b].edges, float)
        if about.tof_bin_edges
        else np.array([-1e3, 1e3])
        for a, b in pairs
    ]
    centres = np.full((file.types**2, max(map(len, edges))), np.nan, np.float32)
    for (a, b), own in zip(pairs, edges, strict=True):
        centres[a * file.types + b, : len(own) - 1] = (own[1:] + own[:-1]) / 2
    widths = [float(about.tof_resolution[a][b]) if about.tof_resolution else 0.0 for a, b in pairs]
    if len(set(widths)) > 1 or len(set(map(len, edges))) > 1:
        file.findings.append(
            finding(
                "timing_coarsened",
                "The module types differ in their timing, and the coarsest is used for all.",
            )
        )
    aligned = (
        np.eye(4)
        if about.gantry_alignment is None
        else np.vstack([about.gantry_alignment.matrix, [0, 0, 0, 1]])
    )
    sizes = np.column_stack([np.ptp(around, axis=1), np.ptp(points[..., 2], axis=1)])
    scanner = Scanner(
        centres_mm=middles,
        sizes_mm=sizes,
        tof_fwhm_mm=max(widths),
        tof_edges_mm=min(edges, key=len),
        to_patient=aligned,
    )
    return (
        scanner,
        crystals,
        np.array(
            [max(1, len(own.edges) - 1) for own in about.event_energy_bin_edges]
            or [1] * file.types,
            np.int32,
        ),
        centres,
    )


def read_embedded_trace(path: Path) -> Trace:
    """The first breathing trace that the header declares. A block's values are spread over it."""
    file = PetsirdFile(path)
    declared = [
        s.id
        for s in (file.header.exam.external_signals if file.header.exam else [])
        if s.type.name == "RESP_TRACE"
    ]
    times, values = [np.empty(0)], [np.empty(0)]
    for data, blocks, _ in file.chunks() if declared else ():
        for _, start, stop, _, end, _, first in blocks[
            (blocks[:, codec.KIND] == codec.SIGNAL) & (blocks[:, codec.SIGNAL_ID] == declared[0])
        ].tolist():
            values.append(np.frombuffer(data[first:end].tobytes(), "<f4"))
            times.append(np.linspace(start, stop, len(values[-1]), endpoint=False) / 1000)
    time, samples = np.concatenate(times), np.concatenate(values)
    if len(time) < 2:
        raise InputError("it holds no breathing trace. Give one from another file.")
    clock = repaired(time, samples)
    ours = file.header.scanner.model_name.startswith("respmotion")
    return Trace(
        clock.time_s,
        samples[clock.rows],
        name=path.name,
        findings=clock.findings if ours else [*clock.findings, UNKNOWN_SIGN],
    )
