"""Runs the tests on Windows Python under Wine. The arguments go to pytest."""

import sys

import runtime
import wine

PYTHON = wine.WORK / "test-python"
# The clock of Windows ticks 64 times a second. Wine's never stands still, and Dask waits for ever
# for two readings that are the same.
CLOCK_OF_WINDOWS = """\
import functools, time
time.time = functools.partial(lambda fine: int(fine() * 64) / 64, time.time)
"""


def main() -> int:
    runtime.prepare()
    wanted, stamp = runtime.requirements("test"), PYTHON / ".fingerprint"
    if not stamp.exists() or stamp.read_text(encoding="ascii") != runtime.fingerprint(wanted):
        runtime.assemble(PYTHON, wanted)
        stamp.write_text(runtime.fingerprint(wanted), encoding="ascii")
    packages = PYTHON / "Lib/site-packages"
    # The checkout's own source, as in an editable install.
    (packages / "respmotion.pth").write_text("../../../../src\n", encoding="ascii")
    (packages / "sitecustomize.py").write_text(CLOCK_OF_WINDOWS, encoding="ascii")
    return wine.run(PYTHON / "python.exe", "-m", "pytest", *sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
