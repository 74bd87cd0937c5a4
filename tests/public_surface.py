"""Everything that a program may rely on. Run this to print `promises/public.json` afresh."""

import dataclasses
import importlib
import inspect
import json
import typing
from pathlib import Path

import typer

from respmotion.cli import application
from respmotion.core import Result

PACKAGES = (
    "analysis benefit breathing cli cohort compare core course gating io pet phase report "
    "sensors sensors.imu sensors.spirometer sensors.surface simulate tasks tracking"
)


def surface():
    """For each public name and command, its arguments, fields and flags."""
    found = dict(commands(typer.main.get_command(application()), "respmotion"))
    for name in ("respmotion", *(f"respmotion.{own}" for own in PACKAGES.split())):
        module = importlib.import_module(name)
        found[name] = list(module.__all__)
        for own in module.__all__:
            describe(getattr(module, own), found, True)
    return {name: " ".join(parts) for name, parts in sorted(found.items())}


def commands(command, name):
    yield (
        f"$ {name}",
        [
            " ".join(p.opts) if p.opts[0].startswith("-") else f"{k}:{p.metavar}"
            for k, p in enumerate(command.params)
        ],
    )
    for own, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{name} {own}")


def home_of(item):
    """The public package that it belongs to, whichever module holds it."""
    homes = [f"respmotion.{own}" for own in PACKAGES.split()]
    return max(
        (home for home in homes if f"{item.__module__}.".startswith(f"{home}.")),
        key=len,
        default="",
    )


def describe(item, found, offered=False):
    """With the types that its fields hold, which a program reaches without their names."""
    if not (inspect.isclass(item) or inspect.isfunction(item)):
        for inner in typing.get_args(item):
            describe(inner, found)
        return
    package = home_of(item)
    name = f"{package.removeprefix('respmotion.')}:{item.__name__}"
    if not package.startswith("respmotion") or (name in found and not offered):
        return
    built = inspect.isfunction(item) or (offered and not issubclass(item, Result | Exception))
    found[name] = arguments(item) if built else []
    if inspect.isclass(item):
        fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
        members = {field.name: None for field in fields} | dict(inspect.getmembers(item))
        inherited = dir(ValueError) if item is Result else [*dir(ValueError), *dir(Result)]
        for own, member in members.items():
            if not own.startswith("_") and own not in inherited:
                found[name].append(f".{own}")
                if inspect.isroutine(member) and callable(member):
                    found[f"{name}.{own}"] = arguments(member)
        for field in (own for own in fields if not own.name.startswith("_")):
            describe(field.type, found)


def arguments(function):
    return [
        f"{k}:" * (p.kind != p.KEYWORD_ONLY)
        + p.name
        + ("" if p.default is p.empty else f"={portable(p.default)!r}".replace(" ", ""))
        for k, p in enumerate(inspect.signature(function).parameters.values())
    ]


def portable(default):
    return default.as_posix() if isinstance(default, Path) else default


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
