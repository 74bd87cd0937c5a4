"""Puts together a Windows Python with libraries, on Linux."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

import wine
from wine import ROOT, WORK

VERSION = "3.11"
PYTHON_DLL = "python" + VERSION.replace(".", "")
CONDA = WORK / "conda"
WHEELS = WORK / "wheels"
# pip reads markers as the system that it runs on, so it would leave these out.
ONLY_ON_WINDOWS = ("colorama==0.4.6", "tzdata")
# Plain Python, but published without a wheel.
SOURCE_ONLY = ("crcmod", "docopt")
# What Python's own modules load.
LIBRARIES = (
    "ffi-8.dll", "libbz2.dll", "libcrypto-3-x64.dll", "libexpat.dll", "liblzma.dll",
    "libssl-3-x64.dll", "sqlite3.dll",
)  # fmt: skip
# Windows 10 and later have the universal C runtime, but not these.
C_RUNTIME = ("msvcp140.dll", "vcruntime140.dll", "vcruntime140_1.dll")
BESIDE_PYTHON = ("python.exe", "python3.dll", f"{PYTHON_DLL}.dll", "zlib.dll", *C_RUNTIME)
UNUSED = (
    "__pycache__", "*.pdb", "test", "idlelib", "tkinter", "turtledemo", "turtle.py", "ensurepip",
    "venv", "lib2to3", "distutils", "msilib", "pydoc_data", "_msi.pyd", "_tkinter.pyd",
    "_test*.pyd", "_ctypes_test.pyd", "xxlimited*.pyd",
)  # fmt: skip
_PINS = ("-c", str(ROOT / "constraints.txt"))


def pip(*arguments: str, **variables: str) -> None:
    command = [sys.executable, "-m", "pip", "-qq", "--disable-pip-version-check", *arguments]
    if subprocess.run(command, env=os.environ | variables, check=False).returncode:
        sys.exit("pip has failed.")


def prepare() -> None:
    """Fetch Windows Python and set up Wine, unless that is done."""
    wine.require("wine", "x86_64-w64-mingw32-ld")
    if not (CONDA / ".ready").exists():
        wine.require("micromamba")
        print("Fetching Windows Python.", flush=True)
        shutil.rmtree(CONDA, ignore_errors=True)
        create = ["micromamba", "create", "-y", "-q", "-p", str(CONDA), "--platform", "win-64"]
        channel = ["--override-channels", "-c", "conda-forge"]
        subprocess.run([*create, *channel, f"python={VERSION}"], check=True)
        # The licences stay behind in micromamba's cache, which may be emptied.
        for package in conda_packages():
            texts = Path(package["extracted_package_dir"], "info/licenses")
            if texts.is_dir():
                shutil.copytree(texts, CONDA / "licences" / package["name"])
        (CONDA / ".ready").touch()
    wine.make_prefix(wine.PREFIX, CONDA / "ucrtbase.dll")


def conda_packages() -> list[dict[str, Any]]:
    return [json.loads(path.read_bytes()) for path in sorted(CONDA.glob("conda-meta/*.json"))]


def requirements(*extras: str) -> list[str]:
    """What respmotion needs with these extras."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    found = {*project["dependencies"], *ONLY_ON_WINDOWS}
    for extra in extras:
        for wanted in project["optional-dependencies"][extra]:
            if wanted.startswith("respmotion["):
                found.update(requirements(*wanted.partition("[")[2].rstrip("]").split(",")))
            else:
                found.add(wanted)
    return sorted(found)


def fingerprint(wanted: list[str]) -> str:
    """It changes whenever `assemble` would give another Python."""
    parts = [repr(wanted).encode(), Path(_PINS[1]).read_bytes(), Path(__file__).read_bytes()]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def assemble(folder: Path, wanted: list[str]) -> None:
    """Make `folder` a Python that needs no activation, with the libraries that are wanted."""
    print("Installing the libraries for Windows.", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    for name in ("Lib", "DLLs"):
        shutil.copytree(CONDA / name, folder / name, ignore=shutil.ignore_patterns(*UNUSED))
    for name in BESIDE_PYTHON:
        shutil.copy(CONDA / name, folder)
    for name in LIBRARIES:
        shutil.copy(CONDA / "Library/bin" / name, folder / "DLLs")

    # With no compiler, crcmod leaves out its optional module in C, which would be for Linux.
    pip("wheel", *_PINS, "--no-deps", "--no-cache-dir", "-w", str(WHEELS), *SOURCE_ONLY, CC="false")
    target = ["--platform", "win_amd64", "--python-version", VERSION, "--only-binary=:all:"]
    place = ["--target", str(folder / "Lib/site-packages"), "--find-links", str(WHEELS)]
    pip("install", *_PINS, *target, *place, "--no-compile", "--no-warn-conflicts", *wanted)
    shutil.rmtree(folder / "Lib/site-packages/bin")  # commands for Linux


def wheel_of_respmotion() -> Path:
    folder = WORK / "product"
    shutil.rmtree(folder, ignore_errors=True)
    pip("wheel", "--no-deps", "-w", str(folder), str(ROOT))
    return next(folder.glob("*.whl"))
