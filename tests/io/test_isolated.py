"""A reader in a process of its own."""

import importlib

import pytest

from respmotion.core import InputError
from respmotion.io import libraries

READERS = """
import time
time.sleep(0.6)
def quick(path): return path.name
def endless(path): time.sleep(600)
"""


def test_a_slow_start_is_no_damage_and_an_endless_reading_is(tmp_path, monkeypatch):
    path = tmp_path / "slow_to_load.py"
    path.write_text(READERS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(libraries, "READING_S", 0.5)
    readers = importlib.import_module(path.stem)
    assert libraries.isolated("MATLAB", readers.quick, path) == path.name
    with pytest.raises(InputError, match="reading it does not end"):
        libraries.isolated("MATLAB", readers.endless, path)
