import errno
import importlib.util
import os
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from planner.runtime import compiled

pytestmark = pytest.mark.skipif(bool(numba.config.DISABLE_JIT), reason="nothing is compiled")

SOURCE = """
from planner.runtime.compiled import helper

@helper
def first(values):
    return values[0]

def doubled(values):
    return 2 * first(values)

def allocating(values):
    return 2 * first(values.copy())

def wrong(values):
    return values.no_such_field
"""
VALUES = np.array([21])


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads a small kernel as a new process would, with its cache under `tmp_path`, and returns its dispatcher."""
    (tmp_path / "small_kernels.py").write_text(SOURCE)
    spec = importlib.util.spec_from_file_location("small_kernels", tmp_path / "small_kernels.py")
    monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiled, "counting_references", set())
    monkeypatch.setattr(compiled, "source_digest", lambda _: "digest")
    return lambda name="doubled": compiled.load_kernel(getattr(module, name), (VALUES,))


def refuse(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def emptied(data):
    return b""


def halved(data):
    return data[: len(data) // 2]


def zeroed(data):
    """The file can still be unpickled, but its machine code would crash the process."""
    return data[:200] + bytes(800) + data[1000:]


@pytest.mark.parametrize(
    ("ending", "damage"),
    [("nbi", emptied), ("nbi", halved), ("nbc", emptied), ("nbc", halved), ("nbc", zeroed), ("sha256", emptied)],
)
def test_a_damaged_cache_is_rebuilt(ending, damage, load, tmp_path):
    load()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    rebuilt, cached = load(), load()
    assert (rebuilt(VALUES), len(rebuilt.stats.cache_hits)) == (42, 0)
    assert (cached(VALUES), len(cached.stats.cache_hits)) == (42, 1)


def test_a_damaged_cache_that_cannot_be_removed_is_bypassed(load, tmp_path, monkeypatch):
    load()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    monkeypatch.setattr(Path, "unlink", refuse)
    assert load()(VALUES) == 42
    assert index.read_bytes() == b""


@pytest.mark.parametrize("step", ["makedirs", "replace"], ids=["read-only", "full"])
def test_a_cache_that_cannot_be_written_is_bypassed(step, load, tmp_path, monkeypatch):
    monkeypatch.setattr(os, step, refuse)
    assert load()(VALUES) == 42
    assert list(tmp_path.rglob("*.nb?")) == []


def test_references_are_not_counted_in_a_kernel_or_its_helpers(load):
    (code,) = load().inspect_llvm().values()
    assert "NRT_" not in code


def test_a_numba_that_refuses_the_private_options_still_compiles(load, monkeypatch):
    monkeypatch.setattr(compiled, "_PRIVATE_OPTIONS", {"_no_such_option": False})
    assert load()(VALUES) == 42


def test_a_numba_that_needs_reference_counts_still_compiles(load):
    assert load("allocating")(VALUES) == 42
    assert compiled.counting_references == {"allocating"}


def test_an_error_in_a_kernel_is_raised(load):
    with pytest.raises(numba.TypingError, match="no_such_field"):
        load("wrong")
