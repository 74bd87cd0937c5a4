"""The command that repeats what the app has done."""

import os
import re
import shlex
from pathlib import Path

from respmotion.tasks.declaring import Parameter, flags_of

# Each option with its value. One that is repeated stands here several times.
Words = list[tuple[Parameter, object]]


def command_line(task: str, given: Words) -> str:
    words = ["respmotion", *task.split("_")]
    for parameter, value in sorted(given, key=lambda pair: not pair[0].positional):
        text = str(value)
        if parameter.kind is Path and text.startswith("-"):
            text = f"./{text}"
        if parameter.positional:
            words.append(text)
        elif value is not False:
            words += [flags_of(parameter)[0], *([] if value is True else [text])]
    quoted = _for_windows if os.name == "nt" else shlex.quote
    return " ".join(map(quoted, [*words, "--out", "out"]))


def _for_windows(word: str) -> str:
    """For cmd and PowerShell alike. The latter would part a word at its commas."""
    if re.fullmatch(r"(--)?[\w./][\w./:-]*", word):
        return word
    return '"' + word.replace('"', '""') + '"'
