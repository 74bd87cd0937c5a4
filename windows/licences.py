"""The licence of everything in the bundle."""

import re
import shutil
import sys
import tarfile
import tempfile
from importlib.metadata import Distribution, distributions
from pathlib import Path, PurePosixPath

import runtime

_FILE = re.compile(r"(?i)(licen[cs]e|copying|notice)[^/]*(?<!\.py)$|\.dist-info/licenses/")
# Licences that allow passing on. A package with another ends the build, until someone has read it.
_KNOWN = re.compile(
    r"\b(0?BSD|MIT|Apache|ISC|PSF|Python|MPL|Zlib|CC0|bzip2|blessing)\b", flags=re.IGNORECASE
)
# Their metadata name no licence, so this is what their texts are.
_READ = {"bioread": "MIT", "llvmlite": "BSD-2-Clause; LLVM: Apache-2.0 WITH LLVM-exception"}
_C_RUNTIME = "vc14_runtime"
_INDEX = """\
What this folder holds, and under which licences. The texts are in the folders beside this file.

{rows}

SQLite is in the public domain, and has no text.

NumPy and SciPy contain the GCC runtime library, under the GPL with the GCC runtime exception.
soundfile contains libsndfile, under the LGPL. It is a file of its own, libsndfile_x64.dll, which
you may replace. Its source is at https://github.com/libsndfile/libsndfile.

The files vcruntime140*.dll and msvcp140*.dll are Microsoft's Visual C++ runtime, and are not
open source. Read "Licences" in docs/windows.html before you pass this folder on.
"""


def write(python: Path, folder: Path) -> None:
    """Copy the texts for what is in `python` into `folder`, and list them in README.txt."""
    rows = []
    binaries = {path.name for path in (*python.glob("*.dll"), *python.glob("DLLs/*.dll"))}
    for package in runtime.conda_packages():
        if binaries & {PurePosixPath(file).name for file in package["files"]}:
            rows.append((package["name"], package["version"], package["license"]))
            if package["license"] != "blessing":
                name = package["name"]
                shutil.copytree(runtime.CONDA / "licences" / name, folder / name)
    for wheel in distributions(path=[str(python / "Lib/site-packages")]):
        rows.append((wheel.name, wheel.version, _licence_of(wheel)))
        texts = _texts_in_wheel(wheel) or _texts_in_source(wheel)
        if not texts:
            sys.exit(f"{wheel.name} comes with no text of its licence.")
        (folder / wheel.name).mkdir(parents=True)
        for name, text in texts.items():
            (folder / wheel.name / name).write_bytes(text)

    unknown = [row for row in rows if row[0] != _C_RUNTIME and not _KNOWN.search(row[2])]
    if unknown:
        sys.exit(f"Read these licences, and add them to {Path(__file__).name}: {unknown}")
    rows.sort(key=lambda row: row[0].lower())
    table = "\n".join(f"{name:<22}{version:<20}{licence}" for name, version, licence in rows)
    (folder / "README.txt").write_text(_INDEX.format(rows=table), "utf-8", newline="\r\n")


def _licence_of(wheel: Distribution) -> str:
    about = wheel.metadata
    classes = [own for own in about.get_all("Classifier", []) if own.startswith("License ::")]
    return (
        about.get("License-Expression")
        or _READ.get(wheel.name)
        or "; ".join(own.rpartition(" :: ")[2] for own in classes)
        or about.get("License", "").partition("\n")[0]
    )


def _texts_in_wheel(wheel: Distribution) -> dict[str, bytes]:
    texts = {}
    for file in wheel.files or ():
        if _FILE.search(file.as_posix()) and file.locate().is_file():
            # One flat folder keeps the paths short.
            name = re.sub(r".*\.dist-info/(licenses/)?", "", file.as_posix()).replace("/", "-")
            texts[name.removesuffix(".txt") + ".txt"] = file.read_binary()
    return texts


def _texts_in_source(wheel: Distribution) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        wanted = f"{wheel.name}=={wheel.version}"
        runtime.pip("download", "--no-deps", "--no-binary", wheel.name, "-d", folder, wanted)
        with tarfile.open(next(Path(folder).iterdir())) as source:
            return {
                PurePosixPath(member.name).name: text.read()
                for member in source
                if member.name.count("/") == 1
                and _FILE.search(member.name)
                and (text := source.extractfile(member))
            }
