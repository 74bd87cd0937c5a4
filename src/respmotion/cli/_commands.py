"""A command for each task: its flags are the task's options, and nothing else happens here."""

import inspect
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from respmotion.tasks.declaring import Option, Parameter, command_of, flags_of, parameters_of

OWN_SECTION = "Options"
_JSON = Parameter(
    "json", False, False, Option("", "Print result.json and nothing else.", "Output"), bool
)


class SectionedCommand(TyperCommand):
    """Its help shows the options by section, in the order in which the task declares them."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            title = getattr(parameter, "rich_help_panel", None) or OWN_SECTION
            if record := parameter.get_help_record(ctx):
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def add_command(app: typer.Typer, task: Callable[..., Any], *, prints_json: bool) -> None:
    parameters = parameters_of(task)
    shows_progress = any(own.name == "progress" for own in parameters)
    is_live = any(own.name == "watch" for own in parameters)
    offered = [own for own in parameters if own.option]
    if prints_json:
        after = [k + 1 for k, own in enumerate(offered) if own.positional or own.name == "out"]
        offered.insert(max(after, default=0), _JSON)

    def command(json: bool = False, **options: Any) -> None:
        with (
            _listening() as said,
            _progress_bar(command_of(task), shows_progress) as progress,
            _live_view(is_live and not json) as watch,
        ):
            options |= {"watch": watch} if watch else {}
            result = task(**options, **({"progress": progress} if shows_progress else {}))
        if json:
            from respmotion.tasks.printing import result_text

            print(result_text(command_of(task), result), end="")
            return
        print(result.summary())
        if said:
            print("", *said, sep="\n")
        elif "out" in options and options["out"] is None:
            print("\nAdd --out DIR for the report and tables.")

    declared = [_declared(own) for own in offered]
    vars(command).update(__signature__=inspect.Signature(declared))
    command.__annotations__ = {own.name: own.annotation for own in declared}
    _register(app, task, command)


def add_title(app: typer.Typer, task: Callable[..., Any]) -> None:
    """Its line in the list of commands, with no options."""
    _register(app, task, lambda: None)


def _register(app: typer.Typer, task: Callable[..., Any], command: Callable[..., None]) -> None:
    summary = (task.__doc__ or "").partition("\n")[0]
    app.command(command_of(task).split()[-1], cls=SectionedCommand, help=summary)(command)


def _declared(own: Parameter) -> inspect.Parameter:
    assert own.option is not None
    metavar, text = own.option.metavar or None, own.option.help
    if own.positional:
        mark = typer.Argument(
            metavar=metavar, help=text, show_default=False, rich_help_panel="Arguments"
        )
    else:
        flags = flags_of(own)
        mark = typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=own.option.section)
    kind: Any = list[own.kind] if own.repeated else own.kind  # type: ignore[name-defined]
    annotation: Any = Annotated[kind | None if own.default is None else kind, mark]
    return inspect.Parameter(
        own.name, inspect.Parameter.KEYWORD_ONLY, default=own.default, annotation=annotation
    )


@contextmanager
def _listening() -> Iterator[list[str]]:
    """Collect what a task says that it wrote, to print it after the summary."""
    said: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno > logging.INFO:
                print(record.getMessage(), file=sys.stderr)
            else:
                said.append(record.getMessage())

    log, collector = logging.getLogger("respmotion"), Collector()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(collector)
    try:
        yield said
    finally:
        log.removeHandler(collector)
        log.setLevel(level)


def _live_view(wanted: bool) -> AbstractContextManager[Callable[..., bool] | None]:
    if not wanted:
        return nullcontext()
    from respmotion.cli._live_view import watching

    return watching()


@contextmanager
def _progress_bar(title: str, wanted: bool) -> Iterator[Callable[[int, int], None] | None]:
    """On a terminal only."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(row, completed=done, total=total)
