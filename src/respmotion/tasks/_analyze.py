"""`analyze` and `demo`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from respmotion import breathing, simulate
from respmotion.tasks._options import (
    Calibration,
    EditsFile,
    End,
    File,
    Label,
    ProtocolFile,
    Start,
    limits_in,
)
from respmotion.tasks._output import Out, Output
from respmotion.tasks._reading import Reading, loaded
from respmotion.tasks.declaring import task

if TYPE_CHECKING:
    from respmotion.analysis import Analysis
    from respmotion.breathing import Breaths
    from respmotion.core import Protocol, Trace


@dataclass(frozen=True, kw_only=True)
class DemoOutput(Output):
    out: Out = Path("respmotion-demo")


@task
def analyze(
    file: File,
    *,
    output: Output,
    label: Label = None,
    protocol: ProtocolFile = None,
    edits: EditsFile = None,
    start: Start = None,
    end: End = None,
    reading: Reading,
    calibration: Calibration = None,
) -> "Analysis":
    """How this patient breathes: breaths, holds, signal quality and type."""
    limits = limits_in(protocol)
    breaths = reading.breaths(
        file, edits, start=start, end=end, label=label, calibration=calibration
    )
    return _delivered(
        breaths, limits, output, {"start_s": start, "end_s": end, **reading.settings()}
    )


@task
def demo(*, output: DemoOutput, edits: EditsFile = None) -> "Analysis":
    """Analyse a simulated patient. Needs no files."""
    breaths = breathing.find_breaths(demo_patient(), edits=loaded(edits))
    return _delivered(breaths, None, output, {})


def demo_patient() -> "Trace":
    return simulate.trace(
        duration_s=180, variation=0.12, heartbeat_mm=0.08, drift_mm_per_min=-0.4,
        inhale_holds=[(70, 15), (125, 15)], seed=3,
    ).trace  # fmt: skip


def _delivered(
    breaths: "Breaths", protocol: "Protocol | None", output: Output, settings: Mapping[str, Any]
) -> "Analysis":
    from respmotion import analysis
    from respmotion.core.result import table_of

    result = analysis.analyze(breaths, protocol=protocol)
    files = {"breaths.csv": breaths.table, "holds.csv": table_of(breathing.Hold, result.holds)}
    return output.deliver(result, files, settings, {"edits": breaths.edits})
