"""Where Numba keeps what it has compiled."""

import numba
import pytest

from respmotion.core import compiled


def doubled(value):
    return 2 * value


@pytest.fixture
def on_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(compiled, "ON_WINDOWS", True)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "local"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")


def test_on_windows_the_cache_is_the_users_and_numba_is_left_as_it_was(on_windows, tmp_path):
    assert compiled.compiled(doubled)(2) == 4
    assert list(tmp_path.glob("local/respmotion/numba/*/*.nbc"))
    assert numba.config.CACHE_DIR == ""


def test_a_cache_that_the_user_has_chosen_is_used(on_windows, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert compiled.compiled(doubled)(2) == 4
    assert [path.parts[-3] for path in tmp_path.rglob("*.nbc")] == ["chosen"]


@pytest.mark.parametrize("local", ["", "file"])
def test_with_no_place_of_the_users_there_is_no_cache(on_windows, monkeypatch, tmp_path, local):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LOCALAPPDATA", local and str(tmp_path / local))
    function = compiled.compiled(doubled)
    assert function(2) == 4 and function.stats.cache_path is None
