"""A first look at each channel of a file, for a person who must say how to read it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from respmotion.core import InputError, Trace
from respmotion.core.arrays import Floats
from respmotion.core.files import PathLike
from respmotion.io.naming import naming
from respmotion.io.traces._channels import MOST_LISTED, choose
from respmotion.io.traces.reading import open_recording, trace_of
from respmotion.io.traces.recording import Channel, Options

# Long enough for some breaths, and short enough to see each.
SHOWN_S = 60.0
# With no clock, this is a minute at 100 Hz, and still a breath or two at 1,000 Hz.
SHOWN_SAMPLES = 6000


@dataclass(frozen=True, eq=False)
class Glimpse:
    """A piece from the middle of a channel. With no clock, `place` counts samples."""

    number: int
    name: str
    unit: str
    has_clock: bool
    place: Floats
    values: Floats


@dataclass(frozen=True)
class Preview:
    """`needs` names the options without which `read` refuses, and `problem` is its message."""

    format: str
    channels: tuple[Glimpse, ...]
    channel_count: int
    chosen: int | None
    trace: Trace | None
    needs: tuple[str, ...]
    problem: str
    rate_hint: str


def preview_of(path: PathLike, options: Options) -> Preview:
    with naming(path):
        kind, recording = open_recording(path, options)
        as_trace = partial(trace_of, recording, options=options, name="")
        chosen, trace, problem = None, None, ""
        try:
            chosen = choose(recording, options.channel, as_trace)
            trace = as_trace(chosen)
        except InputError as error:
            problem = str(error)
        glimpses = []
        for channel in recording.channels[:MOST_LISTED]:
            try:
                glimpses.append(_of_trace(channel, as_trace(channel)))
            except InputError:
                glimpses.append(_of_samples(channel))
    lacks_clock = trace is None if chosen else not any(own.has_clock for own in glimpses)
    needs = [name for name, lacks in (("channel", chosen is None), ("rate", lacks_clock)) if lacks]
    return Preview(
        format=kind,
        channels=tuple(glimpses),
        channel_count=len(recording.channels),
        chosen=chosen.number if chosen else None,
        trace=trace,
        needs=tuple(needs),
        problem=problem,
        rate_hint=recording.rate_hint,
    )


def _of_trace(channel: Channel, trace: Trace) -> Glimpse:
    part = np.abs(trace.time_s - trace.time_s[len(trace) // 2]) <= SHOWN_S / 2
    return Glimpse(
        channel.number, channel.name, trace.unit, True, trace.time_s[part], trace.values[part]
    )


def _of_samples(channel: Channel) -> Glimpse:
    first = max(0, (len(channel.values) - SHOWN_SAMPLES) // 2)
    values = channel.values[first : first + SHOWN_SAMPLES]
    place = first + np.arange(len(values), dtype=float)
    return Glimpse(channel.number, channel.name, channel.unit or "", False, place, values)
