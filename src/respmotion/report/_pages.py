"""The page that belongs to each kind of result."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from respmotion.core import InputError, Result
from respmotion.core.files import PathLike, write_files
from respmotion.report._page import Page, figures_of, render

if TYPE_CHECKING:
    import plotly.graph_objects as go


# By name, so that one report does not load every method's libraries.
_PAGES = {
    "Analysis": "_analysis",
    "Gates": "_gating",
    "GatingStudy": "_gating",
    "WindowDesign": "_gating",
    "ScanCheck": "_gating",
    "HoldSession": "_gating",
    "SurfaceSpirometry": "_surface",
    "ImuBreathing": "_imu",
    "SensorComparison": "_sensors",
    "SessionComparison": "_sessions",
    "PetMeasurement": "_suv",
    "ListModeSplit": "_pet",
    "Reconstruction": "_pet",
    "Training": "_benefit",
    "ModelPrediction": "_benefit",
    "PhysicalPrediction": "_benefit",
    "Replay": "_tracking",
    "Cohort": "_cohort",
    "Course": "_course",
    "PhaseShift": "_phase",
    "ImageShift": "_image_shift",
    "Monitoring": "_monitor",
    "Navigator": "_navigator",
    "Spirometry": "_spirometry",
}


def figures(result: Result) -> dict[str, "go.Figure"]:
    """The report's figures by name, as Plotly figures."""
    import plotly.graph_objects as go

    return {name: go.Figure(own) for name, own in figures_of(page_of(result)).items()}


def to_html(result: Result, *, label: str | None = None) -> str:
    """The report. `label` stands in place of the file's name."""
    page = page_of(result)
    return render(page if label is None else replace(page, name=label), result)


def write_html(result: Result, path: PathLike, *, label: str | None = None) -> None:
    """Write the report as one file that needs no network."""
    write_files({Path(path): to_html(result, label=label).encode(errors="replace")})


def page_of(result: Result) -> Page:
    kind = type(result).__name__
    if kind not in _PAGES:
        raise InputError(f"There is no report of a {kind}. There is one of: {', '.join(_PAGES)}.")
    page: Page = import_module(f"{__package__}.{_PAGES[kind]}").page(result)
    return page
