"""Calls into other libraries, which fail on damaged files in ways of their own."""

import importlib.util
import json
import pickle
import re
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from respmotion.core import InputError
from respmotion.io import limits

T = TypeVar("T")
# A reader may take this long, and a second for each MB.
READING_S = 30.0
# Python's own start is no part of that. From a network drive, or under a virus scanner, it is slow.
STARTING_S = 300.0

_CHILD = """
import faulthandler, pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
function, path, patience_s = pickle.load(sys.stdin.buffer)
out, sys.stdout = sys.stdout.buffer, sys.stderr
from respmotion.core import InputError
faulthandler.dump_traceback_later(patience_s, exit=True)
try:
    result = function(path)
except InputError as error:
    result = error
pickle.dump(result, out)
"""


# Python keeps one list of caught warnings for all threads.
WARNINGS_LOCK = threading.RLock()


def require_extra(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f'this needs the package {module}. Install it with: pip install "respmotion[{extra}]"'
        )


def damaged(kind: str, cause: str) -> InputError:
    return InputError(f"this {kind} file is damaged or cut off ({cause}). Copy or export it again.")


@contextmanager
def guarded(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Turn a library's exceptions into an `InputError`, and collect its warnings."""
    with WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a Rust library's panic is no Exception
            # The library's own words may quote the header, and with it the patient.
            raise damaged(kind, type(error).__name__) from error


def isolated(kind: str, function: Callable[[Path], T], path: Path) -> T:
    """Run a reader in a process of its own, for libraries that damage can crash or hang."""
    patience_s = READING_S + path.stat().st_size / 1e6
    job = pickle.dumps(sys.path) + pickle.dumps((function, path, patience_s))
    command = [sys.executable, "-P", "-c", _CHILD]
    try:
        done = subprocess.run(
            command, input=job, capture_output=True, timeout=STARTING_S + patience_s
        )
    except subprocess.TimeoutExpired:
        raise InputError("its reader did not start in time. Try again.") from None
    if done.returncode:
        is_late = b"Timeout (" in done.stderr
        raise damaged(kind, "reading it does not end" if is_late else "its reader failed")
    result: T | InputError = pickle.loads(done.stdout)
    if isinstance(result, InputError):
        raise result
    return result


def load_json(text: bytes) -> Any:
    brackets = re.sub(rb'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]+', b"", text, flags=re.S)
    opens = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{"))
    limits.check("The JSON's nesting", np.cumsum(2 * opens - 1).max(initial=0), limits.NESTING)
    try:
        return json.loads(text)
    except ValueError as error:
        raise damaged("JSON", str(error)) from None
