"""What a report is made of, and its HTML."""

import base64
import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jinja2
import numpy as np

from respmotion.core import Result
from respmotion.core.protocol import DEFAULTS, LIMITS
from respmotion.core.result import check_rows, plain
from respmotion.report import assets

Figure = dict[str, Any]
MOST_ROWS = 200


@dataclass(frozen=True)
class Table:
    titles: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""


@dataclass(frozen=True)
class Section:
    """With `columns`, figures stand side by side. `widget` names a template to include."""

    title: str
    text: str = ""
    figures: Mapping[str, Figure] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    columns: int = 1
    widget: tuple[str, Mapping[str, Any]] | None = None


@dataclass(frozen=True)
class Page:
    """`tiles` are the headline figures: a label, a value and a remark each.

    The first figure is the main one, and stands with the verdict.
    """

    title: str
    name: str
    summary: Sequence[str]
    tiles: Sequence[tuple[str, str, str]]
    sections: Sequence[Section]
    method: str


def render(page: Page, result: Result) -> str:
    figures = figures_of(page)
    main = next(iter(figures), None)
    return filled("page.html", page, result, figures, main, plotly=_plotly_js())


def figures_of(page: Page) -> dict[str, Figure]:
    return {name: own for section in page.sections for name, own in section.figures.items()}


def filled(
    template: str,
    page: Page,
    result: Result,
    figures: Mapping[str, Figure],
    main: str | None,
    **more: object,
) -> str:
    """The figure called `main` is left out of its section."""
    settings = {
        name: _as_text(value) for name, value in plain(result.settings).items() if value is not None
    }
    chosen = _templates().get_template(template)
    return chosen.render(
        page=page,
        figures=figures,
        main=main,
        result=result,
        checks=list(zip(result.verdict.checks, check_rows(result.verdict), strict=True)),
        record=_record(result, settings),
        has_widget=any(section.widget for section in page.sections),
        most_rows=MOST_ROWS,
        **more,
    )


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(
            lambda name: (assets.FOLDER / name).read_text(encoding="utf-8")
        ),
        autoescape=True,
        trim_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"default": packed, "separators": (",", ":")}
    return templates


def _record(result: Result, settings: Mapping[str, str]) -> dict[str, str]:
    """What someone needs who wants to repeat the analysis."""

    def listed(names: Iterable[str]) -> str:
        return "; ".join(f"{name} = {settings[name]}" for name in names) or "none"

    protocol, edits = result._protocol, [name for name in settings if name.endswith("edits")]
    limits = {name: getattr(protocol, name) for name in LIMITS}
    changed = "; ".join(
        f"{name.replace('_', '.', 1)} = {'false' if value is None else format(value, 'g')}"
        for name, value in limits.items()
        if value != getattr(DEFAULTS, name)
    )
    # A result that Python made has its edits in a finding alone.
    edited = " ".join(own.text for own in result.findings if own.code == "edited")
    return {
        "Analysed at": f"{result._made_at:%Y-%m-%d %H:%M} (UTC{result._made_at:%z})",
        "Version": f"respmotion {result.version}",
        "Protocol": protocol.name
        + (f". It differs from the defaults in: {changed}" if changed else ""),
        "Settings": listed(name for name in settings if name not in edits),
        "Edits": listed(edits) if edits else edited or "none",
    }


def _as_text(setting: object) -> str:
    if isinstance(setting, float):
        return f"{setting:.6g}"
    return setting if isinstance(setting, str) else json.dumps(setting)


def _plotly_js() -> str:
    return assets.plotly_script().read_text(encoding="utf-8")


def packed(value: object) -> object:
    """Arrays as Plotly's typed arrays, a third of their size as text."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu" or not value.size:
        return plain(value)
    known = value[np.isfinite(value)]
    # Single precision would turn small steps on a large offset, as on a long clock, into stairs.
    exact = len(known) > 0 and np.abs(known).max() > np.ptp(known) * (1e6 / max(1000, len(known)))
    kind = "u1" if value.dtype == np.uint8 else "f8" if exact else "f4"
    data = base64.b64encode(np.ascontiguousarray(value, f"<{kind}").tobytes()).decode()
    shape = {"shape": ",".join(map(str, value.shape))} if value.ndim > 1 else {}
    return {"dtype": kind, "bdata": data, **shape}
