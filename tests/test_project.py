"""The documentation's snippets, the experiments and the layout."""

import ast
import os
import re
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if re.search("```(python|sh)", page.read_text())
]
STUDIES = sorted(path for path in ROOT.glob("experiments/*.py") if path.stem not in ("study", "benchmark"))
ROOMS = ["checks", "chain", "automata", "theory", "decoders", "sampling", "plots", "cli"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run(page, tmp_path):
    """`console` blocks install, need a cluster or run long, and are left out."""
    (tmp_path / "circuits").symlink_to(ROOT / "circuits")
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL):
        (tmp_path / "snippet").write_text(code)
        command = [sys.executable] if language == "python" else ["bash", "-e"]
        subprocess.run([*command, "snippet"], cwd=tmp_path, env=environment, check=True, timeout=300)


@pytest.mark.parametrize("script", STUDIES, ids=lambda path: path.stem)
def test_experiments_run_at_a_tiny_size(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    functions = runpy.run_path(str(script))
    study = functions["Study"](script.stem, tmp_path, tmp_path, tiny=True)
    for step in ("collect", "draw"):
        functions.get(step, lambda study: None)(study)
    assert list(tmp_path.iterdir())


def test_the_benchmark_runs():
    command = [sys.executable, ROOT / "experiments" / "benchmark.py", "--L", "4", "--parts", "sampling"]
    assert "our tlv sampler" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_imports_run_one_way():
    for rank, room in enumerate(ROOMS):
        for path in (ROOT / "majorana" / room).glob("*.py"):
            modules = [
                node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)
            ]
            assert all(ROOMS.index(m.split(".")[1]) <= rank for m in modules if m.startswith("majorana.")), path


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "majorana", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sweep" in result.stdout and not re.search(r"\b(numba|numpy|stim|matplotlib)\b", result.stderr)
