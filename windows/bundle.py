"""Builds dist/respmotion-VERSION-windows.zip, which runs on Windows with no installation."""

import argparse
import runpy
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import distributions
from pathlib import Path

import licences
import manual
import runtime
import wine
from wine import ROOT, WORK

VERSION = runpy.run_path(str(ROOT / "src/respmotion/core/version.py"))["__version__"]
ZIP = ROOT / "dist" / f"respmotion-{VERSION}-windows.zip"
FOLDER = WORK / "bundle" / "respmotion"
EXTRAS = ("biosignal", "live", "pet")
# bioread asks for the first row, for its own tests. wfdb asks for the others, to draw and to
# download, and respmotion lets it do neither.
UNUSED_PACKAGES = (
    "pytest", "iniconfig", "pluggy",
    "matplotlib", "contourpy", "cycler", "fonttools", "kiwisolver", "pyparsing",
    "aiohttp", "aiohappyeyeballs", "aiosignal", "frozenlist", "multidict", "propcache", "yarl",
)  # fmt: skip
UNUSED_FILES = (
    "**/tests", "**/*.pdb", "**/*.lib", "**/*.a", "**/*.h", "**/*.c", "**/*.cpp", "**/*.pxd",
    "**/*.pyx", "**/*.pxi", "*.whl", "*.dist-info/direct_url.json", "*.dist-info/sboms",
    "*.dist-info/licenses", "share", "licensing", "numpy/_core/include",
    "plotly/labextension", "plotly/package_data/widgetbundle.js", "plotly/package_data/datasets",
    "numba/np/ufunc/omppool.*", "numba/np/ufunc/tbbpool.*",
)  # fmt: skip
# With this file beside it, Python ignores the registry, PYTHONPATH, PYTHONHOME and the user's
# own packages. So do the workers that it starts.
SEARCH_PATH = "DLLs\nLib\nLib\\site-packages\n"
# Windows allows 259 characters. This leaves 119 for the place where the zip is unpacked.
LONGEST_PATH = 140


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--without-c-runtime",
        action="store_true",
        help="leave out Microsoft's Visual C++ runtime, which the PC must then have",
    )
    options = parser.parse_args()

    runtime.prepare()
    shutil.rmtree(FOLDER, ignore_errors=True)
    manual.write(ROOT, FOLDER)
    for launcher in (ROOT / "windows/launchers").iterdir():
        # With bare line feeds, cmd can miss a label.
        (FOLDER / launcher.name).write_text(launcher.read_text("ascii"), "ascii", newline="\r\n")

    python = FOLDER / "python"
    packages = python / "Lib/site-packages"
    runtime.assemble(python, [*runtime.requirements(*EXTRAS), str(runtime.wheel_of_respmotion())])
    (python / "python._pth").write_text(SEARCH_PATH, encoding="ascii")
    if options.without_c_runtime:
        for name in runtime.C_RUNTIME:
            (python / name).unlink()
    remove_unused_packages(packages)
    licences.write(python, FOLDER / "licences")
    remove_unused_files(packages)
    compile_byte_code(python)
    pack()


def remove_unused_packages(packages: Path) -> None:
    for wheel in list(distributions(path=[str(packages)])):
        if wheel.name.lower() in UNUSED_PACKAGES:
            for file in wheel.files or ():
                if ".." not in file.parts:
                    Path(file.locate()).unlink(missing_ok=True)
    # An empty folder would still be imported, as a namespace package.
    for folder in sorted(filter(Path.is_dir, packages.rglob("*")), reverse=True):
        if not any(folder.iterdir()):
            folder.rmdir()


def remove_unused_files(packages: Path) -> None:
    for pattern in UNUSED_FILES:
        for path in list(packages.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)


def compile_byte_code(python: Path) -> None:
    """A read-only folder can keep none later, and unzipping may change every file's time."""
    print("Compiling.", flush=True)
    command = ["-B", "-W", "ignore", "-m", "compileall", "-q", "-f"]
    command += ["--invalidation-mode", "unchecked-hash", "Lib"]
    if sys.version.startswith(f"{runtime.VERSION}."):  # the same byte-code, much sooner
        status = subprocess.run([sys.executable, *command], cwd=python, check=False).returncode
    else:
        status = wine.run(python / "python.exe", *command, cwd=python)
    if status:
        sys.exit("A file did not compile.")


def pack() -> None:
    files = sorted(filter(Path.is_file, FOLDER.rglob("*")))
    names = [file.relative_to(FOLDER.parent).as_posix() for file in files]
    longest = max(names, key=len)
    if len(longest) > LONGEST_PATH:
        sys.exit(f"{longest} is longer than {LONGEST_PATH} characters.")
    if len({name.lower() for name in names}) < len(names):
        sys.exit("Two files' names differ only in case, which Windows cannot tell apart.")
    ZIP.parent.mkdir(exist_ok=True)
    draft = ZIP.with_suffix(".part")
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file, name in zip(files, names, strict=True):
            archive.write(file, name)
    draft.replace(ZIP)
    unpacked_mb = sum(file.stat().st_size for file in files) / 1e6
    print(f"{ZIP.relative_to(ROOT)}: {ZIP.stat().st_size / 1e6:.0f} MB.")
    print(f"Unpacked: {unpacked_mb:.0f} MB in {len(files):,} files.")
    print(f"The longest path has {len(longest)} characters: {longest}")


if __name__ == "__main__":
    main()
