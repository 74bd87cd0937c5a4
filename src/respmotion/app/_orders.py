"""What the page may ask for, checked and turned into the call of a task."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from respmotion.app._command import Words, command_line
from respmotion.app._forms import offered
from respmotion.app._guard import HOST
from respmotion.app._store import LOOSE, Store
from respmotion.app._work import Order, Step, Steps
from respmotion.core import InputError
from respmotion.tasks.declaring import REQUIRED, Parameter

_WANTED = {float: "a number", int: "a whole number", bool: "yes or no", str: "text"}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Chosen(_Strict):
    """A file that the page has sent; or with no name, all those that it sent together."""

    folder: str
    name: str | None = None


class _Step(_Strict):
    kind: str
    times_s: list[float] = []
    file: Chosen | None = None


class _Steps(_Strict):
    """`name` is the one under which the page saves the edits."""

    steps: list[_Step]
    name: str


class _SerialPort(_Strict):
    serial_port: str


class _LinkPort(_Strict):
    link_port: Annotated[int, Field(ge=1, le=65535)]


class Asked(_Strict):
    """With `keep`, the work gets a folder to write in. `files` is for work that is no task."""

    work: Literal["run", "detail", "preview", "survey", "demo", "protocol", "pdf"]
    task: str | None = None
    options: dict[str, Any] = {}
    view_s: tuple[float, float] | None = None
    keep: bool = False
    files: Chosen | None = None


@dataclass
class _Call:
    store: Store
    keywords: dict[str, Any] = field(default_factory=dict)
    words: Words = field(default_factory=list)

    def add(self, parameter: Parameter, given: Any) -> None:
        items = given if parameter.repeated and isinstance(given, list) else [given]
        values = [self._value(parameter, item) for item in items]
        self.keywords[parameter.name] = values if parameter.repeated else values[0]

    def _value(self, parameter: Parameter, given: Any) -> Any:
        value, words = _plain(parameter, given), [given]
        if parameter.kind is Path:
            value, words = self._file(parameter, given)
        self.words += [(parameter, word) for word in words]
        return value

    def _file(self, parameter: Parameter, given: Any) -> tuple[Any, list[str]]:
        """The value for the task, and the words that a command has for it."""
        allowed: Any = Chosen
        if parameter.name == "edits" and not parameter.repeated:
            allowed = Chosen | _Steps
        elif parameter.name == "source" and not parameter.repeated:
            allowed = Chosen | _SerialPort | _LinkPort
        match TypeAdapter(allowed).validate_python(given):
            case _Steps(steps=steps, name=name):
                return Steps(tuple(map(self._step, steps))), [name]
            case _SerialPort(serial_port=port):
                from respmotion.tasks.choosing import serial_ports

                if port not in serial_ports():
                    raise InputError(f"This computer has no serial port {port}.")
                return port, [port]
            case _LinkPort(link_port=number):
                return f"igtl://{HOST}:{number}", [f"igtl://{HOST}:{number}"]
            case chosen:
                path = self.store.path_of(chosen.folder, chosen.name)
                if chosen.name is None and path.name == LOOSE:
                    return path, self.store.names_in(chosen.folder) if parameter.repeated else ["."]
                return path, [chosen.name or path.name]

    def _step(self, step: _Step) -> Step:
        return Step(step.kind, tuple(step.times_s), _path_of(step.file, self.store))


def _path_of(chosen: Chosen | None, store: Store) -> Path | None:
    return None if chosen is None else store.path_of(chosen.folder, chosen.name)


def _plain(parameter: Parameter, given: Any) -> Any:
    kinds = (int, float) if parameter.kind is float else (parameter.kind,)
    if parameter.kind is not Path and type(given) not in kinds:
        raise InputError(f"{_spoken(parameter)} must be {_WANTED[parameter.kind]}, not {given!r}.")
    return given


def _spoken(parameter: Parameter) -> str:
    return parameter.name.replace("_", " ").capitalize()


def order_of(asked: Asked, store: Store, out: Path | None) -> Order:
    call = _call_of(asked.task, asked.options, store) if asked.task else _Call(store)
    return Order(
        work=asked.work,
        task=asked.task or "",
        keywords=call.keywords,
        command=command_line(asked.task or "", call.words),
        view_s=asked.view_s,
        files=_path_of(asked.files, store),
        out=out,
    )


def _call_of(task: str, options: Mapping[str, Any], store: Store) -> _Call:
    call, parameters = _Call(store), offered(task)
    if unknown := options.keys() - {own.name for own in parameters}:
        raise InputError(f"The app offers no option {min(unknown)} here.")
    for parameter in parameters:
        if (given := options.get(parameter.name)) is not None:
            call.add(parameter, given)
        elif parameter.default is REQUIRED:
            assert parameter.option is not None
            raise InputError(f"{_spoken(parameter)} is missing. {parameter.option.help}")
    return call
