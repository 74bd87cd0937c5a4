"""How a task declares its options, so that Python and the command line offer the same ones.

A task takes the options that belong together as one `Group`. To its callers, `task` shows each of
them as a keyword of its own. Nothing here or at the top of a task's module may load NumPy, or
`--help` would wait for it.
"""

import functools
import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, ClassVar, TypeVar, Union, get_args, get_origin

T = TypeVar("T")
REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Option:
    """Marks a parameter as an option. A flag has no `metavar`.

    `flags` are needed only where they do not follow from the name, and `kind` where the annotation
    does not start with the type that a user types. A form offers `choices` as a list.
    """

    metavar: str
    help: str
    section: str = ""
    flags: tuple[str, ...] = ()
    kind: type | None = None
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Role:
    """Marks a group as that of one file among several: `rate` becomes `belt_rate`."""

    name: str


@dataclass(frozen=True)
class Call:
    """What a group may need to know of the call.

    `sources` are all the paths but the output, each with the name of its option.
    """

    command: str
    sources: tuple[tuple[str, Path], ...]
    has_label: bool
    role: str = ""

    @property
    def inputs(self) -> tuple[Path, ...]:
        return tuple(path for _, path in self.sources)


@dataclass(frozen=True, kw_only=True)
class Group:
    """The base of a dataclass of options. `--help` shows them under `SECTION`."""

    SECTION: ClassVar[str]
    call: Call


@dataclass(frozen=True)
class Parameter:
    """One keyword of a task. With no `option`, it is for Python alone."""

    name: str
    default: Any
    positional: bool
    option: Option | None
    kind: type = str
    repeated: bool = False
    role: str = ""


def task(function: Callable[..., T]) -> Callable[..., T]:
    """Spread a function's groups into keywords, and take paths as text too."""
    # The options of a second file are needed least, and come last.
    parameters = sorted(_spread(function, "", ""), key=lambda own: bool(own.role))
    signature = inspect.Signature(
        [
            inspect.Parameter(
                own.name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD
                if own.positional
                else inspect.Parameter.KEYWORD_ONLY,
                default=own.default,
            )
            for own in parameters
        ]
    )

    @functools.wraps(function)
    def spread(*arguments: Any, **keywords: Any) -> T:
        bound = signature.bind(*arguments, **keywords)
        bound.apply_defaults()
        values = {own.name: _typed(own, bound.arguments[own.name]) for own in parameters}
        sources = tuple(
            (name.replace("_", " "), own)
            for name, value in values.items()
            for own in _listed(value)
            if name != "out" and isinstance(own, Path)
        )
        call = Call(command_of(function), sources, values.get("label") is not None)
        return function(**_gathered(function, values, call))

    vars(spread).update(__signature__=signature, parameters=parameters)
    spread.__doc__ = _with_parameters(function.__doc__ or "", parameters)
    return spread


def parameters_of(function: Callable[..., object]) -> list[Parameter]:
    return list(vars(function)["parameters"])


def flags_of(own: Parameter) -> tuple[str, ...]:
    assert own.option is not None
    return own.option.flags or ("--" + own.name.replace("_", "-"),)


def command_of(function: Callable[..., object]) -> str:
    return function.__name__.replace("_", " ")


@functools.cache
def _declared(taker: Callable[..., object]) -> list[tuple[inspect.Parameter, Any, Any]]:
    """Each parameter of a task or a group, with its type and its mark."""
    declared = []
    for own in inspect.signature(taker).parameters.values():
        is_marked = get_origin(own.annotation) is Annotated
        kind, mark = get_args(own.annotation) if is_marked else (own.annotation, None)
        if kind is not Call:
            declared.append((own, kind, mark))
    return declared


def _is_group(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Group)


def _spread(taker: Callable[..., object], role: str, section: str) -> Iterator[Parameter]:
    for own, kind, mark in _declared(taker):
        if _is_group(kind):
            inner = mark.name if mark else ""
            title = kind.SECTION.format(role=f"{inner} " if inner else "")
            yield from _spread(kind, inner, title)
            continue
        name, positional = _keyword(role, own.name), own.kind is own.POSITIONAL_OR_KEYWORD
        if mark is None:
            yield Parameter(name, own.default, positional, None)
            continue
        first = get_args(kind)[0] if get_origin(kind) in (Union, UnionType) else kind
        repeated = get_origin(first) is list
        if repeated:
            item = get_args(first)[0]
            first = (get_args(item) or (item,))[0]
        option = replace(mark, section=mark.section or section)
        yield Parameter(name, own.default, positional, option, mark.kind or first, repeated, role)


def _gathered(
    taker: Callable[..., object], values: Mapping[str, Any], call: Call
) -> dict[str, Any]:
    gathered = {}
    for own, kind, mark in _declared(taker):
        if _is_group(kind):
            inner = replace(call, role=mark.name if mark else "")
            gathered[own.name] = kind(call=inner, **_gathered(kind, values, inner))
        else:
            gathered[own.name] = values[_keyword(call.role, own.name)]
    return gathered


def _keyword(role: str, name: str) -> str:
    return f"{role}_{name}" if role else name


def _typed(parameter: Parameter, value: Any) -> Any:
    def one(item: Any) -> Any:
        if parameter.kind is Path and isinstance(item, str | os.PathLike):
            return Path(item)
        # So that 5 and 5.0 give the same files.
        return float(item) if parameter.kind is float and isinstance(item, int) else item

    return [one(item) for item in _listed(value)] if parameter.repeated else one(value)


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _with_parameters(text: str, parameters: list[Parameter]) -> str:
    lines = [f"{own.name}\n    {own.option.help}" for own in parameters if own.option]
    return "\n".join([inspect.cleandoc(text), "", "Parameters", "----------", *lines])
