"""Nothing but `testbed` may assume POSIX."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import planner

ROOT = Path(__file__).parents[1]
# Windows has `select`, but only for sockets.
POSIX_MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "select", "syslog", "termios", "tty"}
# What the source uses of these modules, and Windows has too. Look a name up in Python's manual before adding it.
PORTABLE = {
    "os": {
        *("O_RDONLY", "O_WRONLY", "PathLike", "W_OK", "_exit", "access", "close", "cpu_count", "devnull", "dup"),
        *("dup2", "environ", "fdopen", "fspath", "fstat", "fsync", "getpid", "name", "open", "path", "pathsep"),
        *("curdir", "replace", "scandir"),
    },
    "signal": {"SIGINT", "SIG_IGN", "default_int_handler", "signal"},
}


def posix_assumptions(source):
    """The POSIX modules that `source` imports, and the names it uses in a function that does not ask `hasattr`."""
    tree = ast.parse(source)
    guarded = set()
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef) and "hasattr(" in source:
            text = ast.unparse(function)
            guarded |= {(node, name) for name in PORTABLE if f"hasattr({name}," in text for node in ast.walk(function)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in POSIX_MODULES)
        elif isinstance(node, ast.ImportFrom) and node.module in POSIX_MODULES | PORTABLE.keys():
            yield from (alias.name for alias in node.names if alias.name not in PORTABLE.get(node.module, ()))
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            module = node.value.id
            is_imported = module in PORTABLE and f"import {module}\n" in source
            if is_imported and node.attr not in PORTABLE[module] and (node, module) not in guarded:
                yield node.attr
        elif isinstance(node, ast.Constant) and str(node.value).startswith(("/dev/", "/proc/", "/tmp")):
            yield node.value


def test_the_audit_finds_what_it_looks_for():
    source = "import fcntl\nimport os\nfrom signal import SIGKILL\nos.fork()\nopen('/dev/null')\nos.getpid()\n"
    assert sorted(posix_assumptions(source)) == ["/dev/null", "SIGKILL", "fcntl", "fork"]


def test_only_the_testbed_assumes_posix():
    files = {file for folder in ("planner", "models") for file in (ROOT / folder).rglob("*.py")}
    found = {file: list(posix_assumptions(file.read_text("utf-8"))) for file in files}
    assert {file: names for file, names in found.items() if names} == {
        ROOT / "planner/simulation/daemon.py": ["select"]
    }


def test_the_testbed_says_that_it_needs_posix(monkeypatch):
    instance, testbed = planner.read("example:triangle"), planner.testbed
    with monkeypatch.context() as patch:
        patch.setattr(os, "name", "nt")
        with pytest.raises(planner.InputError, match="needs Linux, macOS or another POSIX system"):
            testbed(instance, load=1)


def test_time_zones_are_known_on_a_system_that_has_none():
    command = [sys.executable, "-m", "planner", "convert", "example:calendar"]
    run = subprocess.run(command, env=os.environ | {"PYTHONTZPATH": ""}, cwd=ROOT, capture_output=True, text=True)
    assert '"Europe/Zurich"' in run.stdout
    assert '"tzdata>=' in (ROOT / "pyproject.toml").read_text("utf-8")
