"""Numba, as every hot loop uses it."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])
ON_WINDOWS = os.name == "nt"


def compiled(function: F) -> F:
    """Cached on disk, and free of the interpreter's lock so that threads can share the work."""
    try:
        with _cache_of_the_user() if ON_WINDOWS else nullcontext():
            return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except (RuntimeError, OSError):  # nowhere to keep the cache, as on a locked-down computer
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


@contextmanager
def _cache_of_the_user() -> Iterator[None]:
    """Keep Numba from trying the package's own folder, or any other that may be read-only.

    It tries a folder through `tempfile`, which on Windows takes a refusal for a name that is in
    use, and goes on to two billion other names.
    """
    config: Any = numba.config
    chosen, local = config.CACHE_DIR, os.environ.get("LOCALAPPDATA")
    if not chosen and not local:
        raise FileNotFoundError("LOCALAPPDATA is not set.")
    folder = Path(chosen or f"{local}/respmotion/numba")
    trial = folder / uuid.uuid4().hex
    trial.mkdir(parents=True)
    trial.rmdir()
    config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = chosen
