"""Runs Windows programs under Wine, in a prefix of our own.

Whatever only Wine needs lives in that prefix, and never in the Python that users get.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / ".windows"
PREFIX = WORK / "prefix"

_WHERE_FROM = {
    "wine": "On Debian, install the packages wine and wine64.",
    "x86_64-w64-mingw32-ld": "On Debian, install the package binutils-mingw-w64-x86-64.",
    "micromamba": "It fetches Windows Python from conda-forge.",
    "chromium": "On Debian, install the package chromium.",
}
# NumPy needs Microsoft's C runtime, not Wine's. The others would open windows or download add-ons.
_OVERRIDES = "ucrtbase=n,b;winedbg.exe,winemenubuilder.exe,mscoree,mshtml=d"
# pydantic asks this library for random numbers, and Wine 8 lacks it.
_BCRYPT = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"


def require(*programs: str) -> None:
    """End with one message that names every missing program."""
    missing = [name for name in programs if not shutil.which(name)]
    if missing:
        sys.exit("\n".join(f"{name} is not installed. {_WHERE_FROM[name]}" for name in missing))


def environment(prefix: Path = PREFIX) -> dict[str, str]:
    """This process's variables, without those that belong to the Python of Linux."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PYTHON") and name not in ("DISPLAY", "WAYLAND_DISPLAY", "TMPDIR")
    }
    return kept | {
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": _OVERRIDES,
        "LC_ALL": "C.UTF-8",  # how Wine spells file names on Linux
    }


def make_prefix(prefix: Path, c_runtime: Path) -> None:
    """A prefix that acts as Windows 10, with `c_runtime` as its ucrtbase.dll."""
    if (prefix / ".ready").exists():
        return
    print("Setting up Wine.", flush=True)
    shutil.rmtree(prefix, ignore_errors=True)
    prefix.mkdir(parents=True)
    # As Windows 7, which is Wine's default, a process pool hangs.
    for command in (["wine", "wineboot", "-i"], ["wine", "winecfg", "-v", "win10"]):
        subprocess.run(command, env=environment(prefix), capture_output=True, check=True)
    system = prefix / "drive_c/windows/system32"
    (system / "ucrtbase.dll").unlink()
    shutil.copy(c_runtime, system)
    if not (system / "bcryptprimitives.dll").exists():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "bcrypt.def").write_text(_BCRYPT, encoding="ascii")
            link = ["x86_64-w64-mingw32-ld", "--dll", "-e", "0", "bcrypt.def"]
            subprocess.run([*link, "-o", system / "bcryptprimitives.dll"], cwd=folder, check=True)
    (prefix / ".ready").touch()


def windows_path(path: Path) -> str:
    return "Z:" + str(path.absolute()).replace("/", "\\")


def run(*command: str | Path, cwd: Path = ROOT) -> int:
    """Run a program, show what it says, and return its exit status."""
    # Windows Python starts under Wine only if all three standard streams are pipes.
    with subprocess.Popen(
        ["wine", *command],
        cwd=cwd,
        env=environment(),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        assert process.stdin and process.stdout
        process.stdin.close()
        while said := os.read(process.stdout.fileno(), 4096):
            print(said.decode("cp1252", "replace").replace("\r\n", "\n"), end="", flush=True)
    return process.returncode
