"""The app's temporary files. A request knows them by a random name, and never by a path."""

import os
import re
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import AsyncIterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from respmotion.core import InputError
from respmotion.core.words import natural_order

PREFIX, LOCK = "respmotion-app-", "in-use"
LARGEST_FILE_BYTES, LARGEST_FOLDER_BYTES = 2**30, 8 * 2**30
LONGEST_NAME = 1000
# Reports call files that came with no folder by this name.
LOOSE = "chosen files"
_NO_PART = re.compile(r"^\.{0,2}$|[\x00-\x1f\\]")
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|[. ]$|^(con|prn|aux|nul|(com|lpt)\d)(\.|$)', re.IGNORECASE)
# Windows removes no file while a process that is just ending has it open.
TRIES_TO_REMOVE, PAUSE_S = 20, 0.1


class TooLarge(InputError):
    pass


class Store:
    def __init__(self) -> None:
        _remove_abandoned()
        self.root = Path(tempfile.mkdtemp(prefix=PREFIX)).resolve()
        self._lock = (self.root / LOCK).open("wb", buffering=0)
        if _locked(self._lock):
            self._lock.write(b"1")
        self._sizes: dict[str, dict[str, int]] = {}

    def close(self) -> None:
        self._lock.close()
        remove_folder(self.root)

    def new_folder(self) -> str:
        folder = secrets.token_hex(6)
        self._sizes[folder] = {}
        self.home_of(folder).mkdir(parents=True)
        return folder

    def home_of(self, folder: str) -> Path:
        if folder not in self._sizes:
            raise InputError("These files are not here any more. Choose them again.")
        # So deep that BIDS, which looks three folders up for a sidecar, stays within the root.
        return self.root / "f" / folder / LOOSE

    def names_in(self, folder: str) -> list[str]:
        self.home_of(folder)
        return sorted(self._sizes[folder], key=natural_order)

    def path_of(self, folder: str, name: str | None) -> Path:
        """With no name, the folder that the person chose."""
        home = self.home_of(folder)
        if name is None:
            tops = {own.partition("/")[:2] for own in self._sizes[folder]}
            top, slash = tops.pop() if len(tops) == 1 else ("", "")
            return home / top if slash else home
        if name not in self._sizes[folder]:
            raise InputError(f"{name} is not among the files that were chosen.")
        return home / name

    def take_in(self, folder: str) -> list[str]:
        """Know the files that a task wrote there."""
        home = self.home_of(folder)
        files = [own for own in home.rglob("*") if own.is_file() and own.name[0] != "."]
        self._sizes[folder] = {f.relative_to(home).as_posix(): f.stat().st_size for f in files}
        return sorted(self._sizes[folder])

    async def receive(
        self, folder: str, name: str, stated_bytes: int, chunks: AsyncIterable[bytes]
    ) -> None:
        """Whole or not at all, and never in the place of another file."""
        path = self.home_of(folder).joinpath(*_parts_of(name))
        before = sum(self._sizes[folder].values())
        _require_room(name, stated_bytes, before)
        size, is_ours = 0, False
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                is_ours = True
                async for chunk in chunks:
                    size += len(chunk)
                    _require_room(name, size, before)
                    file.write(chunk)
            self._sizes[folder][name] = size
        except FileExistsError:
            raise InputError(f"Two of these files are called {name}. Rename one.") from None
        except OSError as error:
            raise InputError(
                f"{name} could not be copied to this computer's temporary folder: {error.strerror}."
            ) from None
        finally:
            if is_ours and name not in self._sizes[folder]:
                path.unlink(missing_ok=True)


def _parts_of(name: str) -> list[str]:
    parts = name.split("/")
    rules = [_NO_PART, _NOT_ON_WINDOWS] if os.name == "nt" else [_NO_PART]
    if len(name) > LONGEST_NAME or any(rule.search(part) for rule in rules for part in parts):
        raise InputError(f"{name[:LONGEST_NAME]} cannot be the name of a file. Rename the file.")
    return parts


def _require_room(name: str, size: int, before: int) -> None:
    if size > LARGEST_FILE_BYTES or before + size > LARGEST_FOLDER_BYTES:
        raise TooLarge(
            f"{name} is too large. The app takes up to {LARGEST_FILE_BYTES / 2**30:g} GB in one "
            f"file, and {LARGEST_FOLDER_BYTES / 2**30:g} GB at once. Export a shorter stretch, or "
            "use the command line."
        )


def remove_folder(folder: Path) -> None:
    for _ in range(TRIES_TO_REMOVE):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(PAUSE_S)


def _remove_abandoned() -> None:
    """A power cut leaves patients' files behind. The lock of such a folder is free."""
    for lock in Path(tempfile.gettempdir()).glob(f"{PREFIX}*/{LOCK}"):
        with suppress(OSError):
            with lock.open("r+b") as file:
                # An empty one belongs to an app that is just starting, or that could not lock it.
                is_abandoned = lock.stat().st_size > 0 and _locked(file)
            if is_abandoned:
                shutil.rmtree(lock.parent, ignore_errors=True)


def _locked(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
