"""`monitor`: its options, and the source that they name."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import tracking
from respmotion.core import InputError
from respmotion.core.errors import require_positive
from respmotion.tasks._options import Label, Numbers
from respmotion.tasks._output import Output, log
from respmotion.tasks._reading import Reading
from respmotion.tasks._scheme import Scheme
from respmotion.tasks.declaring import Group, Option, task

if TYPE_CHECKING:
    from respmotion.io.live.feed import Feed
    from respmotion.tracking import Model
    from respmotion.tracking.monitoring import Monitoring
    from respmotion.tracking.state import State

GATE, TARGET = "The gate", "The target"
IGTL, USUAL_BAUD = "igtl://", 115_200


@dataclass(frozen=True, kw_only=True)
class LoggedOutput(Output):
    out: Annotated[
        Path | None,
        Option("DIR", "Write log.csv, the report and result.json here. By default monitor-1."),
    ] = None

    def __post_init__(self) -> None:
        """There is always a folder, so --pdf needs no --out."""


@dataclass(frozen=True, kw_only=True)
class Source(Group):
    SECTION = "The source"
    follow: Annotated[bool, Option("", "The file is still being written.")] = False
    speed: Annotated[
        float | None,
        Option("FACTOR", "The pace of a replay, by default 1. With 0, as fast as possible."),
    ] = None
    baud: Annotated[int | None, Option("N", "The serial port's baud rate. By default 115200.")] = (
        None
    )
    duration: Annotated[float | None, Option("S", "End after this time.")] = None

    def kind_of(self, name: str) -> str:
        from respmotion.io.live.streams import is_serial

        kind = "growing file" if self.follow else "recording"
        if name == "-":
            kind = "standard input"
        elif name.lower().startswith(IGTL):
            kind = "OpenIGTLink"
        elif is_serial(name):
            kind = "serial port"
        for flag, value, owner in (
            ("--speed", self.speed, "recording"),
            ("--baud", self.baud, "serial port"),
            ("--duration", self.duration, kind),
        ):
            if value is not None and kind != owner:
                raise InputError(f"{flag} is only for a {owner}, and this source is none.")
            if value is not None:
                require_positive(flag, value, or_zero=flag == "--speed")
        return kind

    def feed(self, name: str, reading: Reading) -> "Feed":
        from respmotion.core.units import seconds_per
        from respmotion.io.live import feed, igtl, streams
        from respmotion.io.traces.recording import Options

        kind, options = self.kind_of(name), Options(**reading.keywords())
        if kind == "recording":
            if not Path(name).exists():
                raise InputError(f"{name} does not exist. To wait for it, give --follow.")
            return feed.Replay(reading.trace(Path(name)), 1.0 if self.speed is None else self.speed)
        if reading.time_unit is not None and seconds_per(reading.time_unit) is None:
            raise InputError(f"--time-unit is ns, us, ms, s, min or h; not {reading.time_unit!r}.")
        if kind == "standard input":
            return streams.follow_input(options)
        if kind == "OpenIGTLink":
            return igtl.follow_server(name[len(IGTL) :], options)
        if kind == "serial port":
            return streams.follow_port(name, self.baud or USUAL_BAUD, options)
        return streams.follow_file(Path(name), options)


@task
def monitor(
    source: Annotated[
        str | Path,
        Option("SOURCE", "A file, - for standard input, a serial port, or igtl://HOST:PORT."),
    ],
    *,
    output: LoggedOutput,
    label: Label = None,
    origin: Source,
    window: Annotated[
        Numbers | None, Option("LOW,HIGH", "An amplitude window, in the trace's unit.", GATE)
    ] = None,
    phase_window: Annotated[
        Numbers | None,
        Option("FROM,TO", "A phase window, in % of the cycle from end-inhale.", GATE),
    ] = None,
    latency: Annotated[
        float, Option("S", "Forecast this far ahead, for gate and target; 0 for not at all.", GATE)
    ] = 0.2,
    model: Annotated[
        "Path | Model | None", Option("FILE", "A tracking model, as JSON.", TARGET, kind=Path)
    ] = None,
    images: Annotated[
        Path | None, Option("FILE", "A growing file of true positions: time,x,y,z.", TARGET)
    ] = None,
    publish: Annotated[
        str | int | None,
        Option("[HOST:]PORT", "Serve the position over OpenIGTLink, on 127.0.0.1.", TARGET),
    ] = None,
    reading: Reading,
    watch: "Callable[[State], bool | None] | None" = None,
) -> "Monitoring":
    """Follow the breathing live, with a forecast, a gate and the target. Not for beam control.

    In Python, `watch` is called with each `State`, and ends the run by returning False.
    """
    from respmotion.io.live.igtl import Publisher
    from respmotion.io.live.log import Log, new_folder
    from respmotion.io.live.streams import ImageFile
    from respmotion.tasks._live import Run
    from respmotion.tracking.monitor import Monitor
    from respmotion.tracking.state import FAULTS

    source, kind = str(source), origin.kind_of(str(source))
    if reading.rate is not None:
        require_positive("The sampling rate", reading.rate)
    if images and not model:
        raise InputError("--images corrects a model. Give one with --model.")
    gate = Scheme(
        call=output.call, window=window, phase_window=phase_window, reject_reading=reading
    )
    engine = Monitor(
        window=gate.limits(),
        latency_s=latency,
        model=tracking.Model.load(model) if isinstance(model, Path) else model,
        rate_hz=reading.rate,
    )
    name = kind
    if kind in ("recording", "growing file"):
        name, sources = Path(source).name, (("source", Path(source)), *output.call.sources)
        output = replace(output, call=replace(output.call, sources=sources))
    output.require_room()
    image_file = ImageFile(images) if images else None
    with ExitStack() as stack:
        publisher = (
            None if publish is None else stack.enter_context(closing(Publisher(str(publish))))
        )
        feed = stack.enter_context(closing(origin.feed(source, reading)))
        folder = output.out or new_folder()
        record = stack.enter_context(
            closing(Log(folder, (*FAULTS, "image_needed", "images_unused")))
        )
        log.warning("Logging to %s. Press Ctrl+C to end.", record.path)
        Run(engine, feed, record, publisher, image_file, watch).until(origin.duration)
    result = engine.result(name if label is None else label)
    if not record.is_empty:
        result = replace(result, log=record.path.name)
        log.info("Wrote %s in %s", record.path.name, folder)
    settings = {"source": kind, "latency_s": latency, "duration_s": origin.duration}
    return replace(output, out=folder).deliver(result, {}, settings | reading.settings())
