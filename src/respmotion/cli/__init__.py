"""The command line. Each command loads its libraries only when it runs."""

import codecs
import io
import sys
import unicodedata
from typing import Annotated

import typer

from respmotion import tasks
from respmotion.cli import _wildcards
from respmotion.cli._commands import add_command, add_title
from respmotion.core import InputError
from respmotion.core.version import __version__
from respmotion.tasks.declaring import parameters_of

__all__ = ["main"]

# In the order of `--help`. A task such as `pet_split` is the command `split` of the family `pet`.
_TASKS = (
    "demo", "analyze", "info", "convert", "phase", "navigator", "spirometer", "gate", "course",
    "track", "monitor", "protocol", "surface", "imu", "suv", "cohort", "compare", "pet_split",
    "pet_reconstruct", "benefit_train", "benefit_predict", "simulate_trace", "simulate_pair",
    "simulate_torso", "simulate_imu", "simulate_pet",
)  # fmt: skip
_FAMILIES = {
    "pet": "Gate list-mode data, and reconstruct the gates.",
    "benefit": "Will gating improve the PET measurement?",
    "simulate": "Data with known truth.",
}
# These write data, and have no result.json to print.
_WRITERS = ("convert", "protocol", "simulate")
# After these no command runs.
_OWN_FLAGS = ("--help", "--version")
_SPELT = {
    "κ": "kappa",
    "γ": "gamma",
    "π": "pi",
    "Δ": "d",
    "µ": "u",
    "μ": "u",
    "±": "+/-",
    "°": " deg",
    "−": "-",
    "–": "-",
    "×": "x",
    "≥": ">=",
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"respmotion {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Breathing motion in radiotherapy and PET. For research use; not a medical device."""


def _app(
    port: Annotated[
        int, typer.Option("--port", metavar="N", help="By default a free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Work in the browser, and correct the breaths by hand."""
    from respmotion.app.serving import serve

    serve(port, opens_browser=not no_browser)


def application(only: str = "") -> typer.Typer:
    """With `only`, that command or family alone, as building the others takes time."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_about)
    app.command("app")(_app)
    if only == "app":
        return app
    families = {}
    for name in [name for name in _TASKS if name.partition("_")[0] == only] or _TASKS:
        word = name.partition("_")[0]
        if word in _FAMILIES and word not in families:
            families[word] = typer.Typer(
                help=_FAMILIES[word], no_args_is_help=True, rich_markup_mode=None
            )
            app.add_typer(families[word], name=word)
        if only not in _OWN_FLAGS:
            add_command(
                families.get(word, app), getattr(tasks, name), prints_json=word not in _WRITERS
            )
        elif word not in families:
            add_title(app, getattr(tasks, name))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with one message and the exit status 2."""
    codecs.register_error("respmotion.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="respmotion.spell")
    words = sys.argv[1:] if arguments is None else arguments
    if _wildcards.ON_WINDOWS:
        words = _with_paths_expanded(words)
    try:
        # Given the words, Typer expands no wildcards.
        application(words[0] if words else "")(words, prog_name="respmotion")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def _with_paths_expanded(words: list[str]) -> list[str]:
    for name in _TASKS:
        command = name.split("_")
        if words[: len(command)] == command:
            parameters = parameters_of(getattr(tasks, name))
            return command + _wildcards.expanded(words[len(command) :], parameters)
    return words


def _spell(error: UnicodeError) -> tuple[str, int]:
    """For a console whose code page lacks a character."""
    assert isinstance(error, UnicodeEncodeError)
    spelt = (
        _SPELT.get(c) or unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode() or "?"
        for c in error.object[error.start : error.end]
    )
    return "".join(spelt), error.end
