import gc
import os
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from planner.runtime import compiled

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Numba and pytest keep millions of objects, which the garbage collector would scan over and over.
gc.set_threshold(50_000)

IS_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
COMPILED_ONLY = Path(__file__).with_name("compiled_only.txt")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that need compiled kernels: those that are listed, and those on the public data."""
    lines = COMPILED_ONLY.read_text().splitlines()
    prefixes = tuple(f"tests/{line}" for line in lines if line and not line.startswith("#"))
    for item in items:
        if item.nodeid.startswith(prefixes) or "data" in getattr(item, "fixturenames", ()):
            item.add_marker("compiled")


@pytest.fixture(scope="session", autouse=True)
def solver_processes_end_by_themselves():
    """The planner kills its idle solver processes at exit, which would lose their coverage."""
    yield
    backend = sys.modules.get("planner.models.solvers.backend")
    for idle in backend._idle if backend and IS_INTERPRETED else ():
        idle._process.stdin.close()
        idle._process.wait()


@pytest.fixture(scope="session", autouse=True)
def no_kernel_counts_references():
    """A kernel that allocates, or returns part of an array, still works, but may be several times slower."""
    yield
    assert not compiled.counting_references


@pytest.fixture(scope="session", autouse=True)
def each_kernel_is_compiled_once(tmp_path_factory):
    """A worker waits for a kernel that another is compiling, and then finds it in the cache."""
    compile_cached = compiled.compile_cached
    shared_folder = tmp_path_factory.getbasetemp().parent

    def in_turn(function, signature, options):
        with FileLock(shared_folder / f"{function.__qualname__}.lock"):
            return compile_cached(function, signature, options)

    with pytest.MonkeyPatch.context() as patch:
        if "PYTEST_XDIST_WORKER" in os.environ:
            patch.setattr(compiled, "compile_cached", in_turn)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    folder = Path(os.environ.get("PLANNER_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public benchmark files are absent; set PLANNER_DATA to their folder")
    return folder


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file into a new current folder, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture(autouse=True)
def refusals(caplog):
    """Fails a test in which the checker refused an engine's plan. One that means to calls `caplog.clear()`."""
    yield
    assert [
        record.getMessage() for record in caplog.get_records("call") if "This is a bug" in record.getMessage()
    ] == []
