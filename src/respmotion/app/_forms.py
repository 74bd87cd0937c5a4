"""The tasks that the app offers, and a form for each from the task's own options."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from respmotion import tasks
from respmotion.core.errors import require_choice
from respmotion.tasks.asking import preview
from respmotion.tasks.declaring import REQUIRED, Parameter, flags_of, parameters_of

TITLES = {
    "analyze": "Breathing",
    "gate": "Gate",
    "phase": "Phase shift",
    "track": "Tracking",
    "course": "Course",
    "cohort": "Cohort",
    "spirometer": "Spirometer",
    "imu": "IMU",
    "surface": "Surfaces",
    "navigator": "Navigator",
    "suv": "SUV",
    "benefit_predict": "Benefit of gating",
    "benefit_train": "Train a benefit model",
    "compare": "Compare two traces",
    "pet_split": "Split PET list mode",
    "pet_reconstruct": "Reconstruct gated PET",
    "monitor": "Live monitor",
    "preview": "Reading the file",
}
# These would name a path or reach another computer, or the app sets them itself.
_WITHHELD = {"out", "force", "pdf", "scheduler", "publish", "follow", "images"}
_OTHERWISE: dict[tuple[str, str], tuple[type, str]] = {
    # As text, these two could name any file.
    ("course", "reference"): (int, "The session's number. By default the first."),
    ("monitor", "source"): (Path, "A recording, to replay as if it were live."),
    # The app cannot see the files beside the one that was chosen.
    ("suv", "image"): (Path, "A DICOM PET series (its folder, or all its files) or a NIfTI image."),
}
_KINDS = {Path: "file", float: "number", int: "integer", bool: "flag", str: "text"}
_LABELS = {
    "check_4dct": "Check as a 4DCT",
    "invert": "Inhale points down",
    "label": "Name in the report",
    "mu_map": "Attenuation map",
    "syringe_ml": "Syringe's volume",
    "no_tof": "No time of flight",
}
_UNITS = {"S": "s", "HZ": "Hz", "MM": "mm", "ML": "mL", "MBQ": "MBq", "KG": "kg", "M": "m"}


def task_called(name: str) -> Callable[..., Any]:
    require_choice("The task", name, TITLES)
    task: Callable[..., Any] = preview if name == "preview" else getattr(tasks, name)
    return task


def offered(name: str) -> list[Parameter]:
    parameters = parameters_of(task_called(name))
    return [_narrowed(name, own) for own in parameters if own.option and own.name not in _WITHHELD]


def _narrowed(task: str, parameter: Parameter) -> Parameter:
    if (task, parameter.name) not in _OTHERWISE:
        return parameter
    assert parameter.option is not None
    kind, text = _OTHERWISE[task, parameter.name]
    return replace(parameter, kind=kind, option=replace(parameter.option, help=text))


def forms() -> dict[str, Any]:
    return {
        name: {
            "title": title,
            "summary": (task_called(name).__doc__ or "").partition("\n")[0],
            "fields": [_field(own) for own in offered(name)],
        }
        for name, title in TITLES.items()
    }


def _field(parameter: Parameter) -> dict[str, Any]:
    option, is_required = parameter.option, parameter.default is REQUIRED
    assert option is not None
    label = _LABELS.get(parameter.name) or parameter.name.replace("_", " ").capitalize()
    unit = _UNITS.get(option.metavar)
    shape = option.metavar if "," in option.metavar or "=" in option.metavar else ""
    return {
        "name": parameter.name,
        "label": f"{label} ({unit})" if unit else label,
        "flag": "" if parameter.positional else flags_of(parameter)[0],
        "help": option.help,
        "section": option.section,
        "kind": _KINDS[parameter.kind],
        "default": None if is_required else parameter.default,
        "shape": shape,
        "choices": option.choices,
        "required": is_required,
        "repeated": parameter.repeated,
    }
