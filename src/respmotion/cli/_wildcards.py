"""What a Unix shell does to paths, for Windows, whose shells leave it to the program.

Typer would do it to every word. It would turn `--label "*"` into files' names, and a pattern for
one series into more arguments than the command takes.
"""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from respmotion.tasks.declaring import Parameter, flags_of

ON_WINDOWS = os.name == "nt"


def expanded(words: Sequence[str], parameters: Sequence[Parameter]) -> list[str]:
    """The words after a command's name. A pattern stays unless there is room for its files."""
    arguments = [own for own in parameters if own.positional]
    options = {
        flag: own
        for own in parameters
        if own.option and not own.positional and own.kind is not bool
        for flag in flags_of(own)
    }
    result = [[word] for word in words]
    matches: dict[int, list[str]] = {}
    places = iter(range(len(words)))
    for k in places:
        if words[k] in options:
            value = next(places, None)
            if value is not None and options[words[k]].kind is Path:
                path = _with_variables(words[value])
                result[value] = found if len(found := _fitting(path)) == 1 else [path]
        elif not words[k].startswith("-"):
            result[k] = [_with_variables(words[k])]
            matches[k] = _fitting(result[k][0])
    # A command that takes any number of paths reads patterns itself.
    if not any(own.repeated for own in arguments):
        has_room = sum(map(len, matches.values())) <= len(arguments)
        for k, found in matches.items():
            if has_room or len(found) == 1:
                result[k] = found
    return [word for own in result for word in own]


def _with_variables(word: str) -> str:
    if os.path.lexists(word):
        return word
    return os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111


def _fitting(word: str) -> list[str]:
    """Brackets are part of many files' names, and `*` and `?` of none."""
    if not re.search(r"[*?]", word):
        return [word]
    pattern = str(Path(word)).replace("[", "[[]")
    return sorted(glob.glob(pattern, recursive=True)) or [word]  # noqa: PTH207
