"""The documentation's snippets, the experiments and the layout."""

import ast
import os
import re
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT

import majorana
from majorana.cli import _parsers

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if re.search("```(python|sh)", page.read_text())
]
SNIPPET = r"```(python|sh)\n(.*?)```(?:\n\n```text\n(.*?)```)?"  # and what it prints, where ... stands for more
STUDIES = sorted([*ROOT.glob("experiments/paper/*.py"), *ROOT.glob("experiments/studies/*.py")])
LAYERS = """aliases checks keywords limits labels progress rates bits cells chain theory automata files models.errors
    models.grid models.calibration models decoders analysis hardware jobs sweeps rare_events recorded dynamics discovery
    plots overview flat_rows cli""".split()  # noqa: SIM905


def one_cpu():
    """A snippet then starts one worker, and starting workers is most of its time."""
    if hasattr(os, "sched_setaffinity"):
        cpus = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, [cpus[int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % len(cpus)]])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run(page, tmp_path):
    """`console` blocks install, need a cluster or run long, and are left out. Only the README starts workers in sh."""
    for folder in ("circuits", "experiments"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    for language, code, output in re.findall(SNIPPET, page.read_text(), re.DOTALL):
        if language == "sh" and page.name != "README.md":
            code = f'majorana() {{ python "{ROOT}/tests/in_one_process.py" "$@"; }}\n{code}'
        (tmp_path / "snippet").write_text(code)
        command = [sys.executable] if language == "python" else ["bash", "-e"]
        options = {"cwd": tmp_path, "env": environment, "timeout": 300, "preexec_fn": one_cpu}
        result = subprocess.run([*command, "snippet"], capture_output=True, text=True, check=False, **options)
        assert result.returncode == 0, result.stderr
        assert all(part.rstrip(" ") in result.stdout + result.stderr for part in output.rstrip().split("..."))


def test_links_lead_somewhere_and_the_readme_leads_to_every_page():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    for page in pages:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-").lower() for each in headings], page.name
    assert all(page.relative_to(ROOT).as_posix() in pages[0].read_text() for page in pages[1:])


def test_the_pages_that_the_code_names_exist():
    sources = [*ROOT.glob("majorana/**/*.py"), *ROOT.glob("experiments/**/*.py")]
    named = {page for source in sources for page in re.findall(r"docs/[\w/-]+\.md", source.read_text())}
    assert named and not [page for page in named if not (ROOT / page).exists()]


def test_the_examples_in_the_help_use_flags_that_exist():
    parser, commands = _parsers()
    for name, command in commands.items():
        lines = re.findall(r"^  majorana (.*)", command.format_help(), re.MULTILINE)
        assert [parser.parse_args(line.split()).command for line in lines][-1] == name


@pytest.mark.parametrize("script", STUDIES, ids=lambda path: path.stem)
def test_experiments_run_at_a_tiny_size(script, tmp_path, in_process):
    functions = runpy.run_path(str(script))
    study = functions["Study"](script.stem, tmp_path, tmp_path, tiny=True)
    for step in ("collect", "draw"):
        functions.get(step, lambda study: None)(study)
    assert list(tmp_path.iterdir())


def test_the_benchmark_runs():
    command = [sys.executable, "-m", "experiments.benchmarks.speed", "--L", "4", "--parts", "sampling"]
    assert "our tlv sampler" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{prefix}{alias.name}" for alias in node.names)


def layer_of(name):
    """The index of the first layer that holds a dotted name. The top level lies below them all."""
    holders = (index for index, layer in enumerate(LAYERS) if f"{name}.".startswith(f"majorana.{layer}."))
    return next(holders, len(LAYERS))


def test_imports_run_one_way():
    folders = {path.parent.name for path in ROOT.glob("majorana/*/*.py")}
    modules = {*LAYERS[:7], "overview", "flat_rows"}
    parts = {layer.split(".")[0] for layer in LAYERS}
    assert folders == parts - modules and not parts & set(majorana.__all__) - {"theory"}
    for path in [*(ROOT / f"majorana/{name}.py" for name in modules), *ROOT.glob("majorana/*/**/*.py")]:
        own_layer = layer_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for name in imported_names(path):
            if name.split(".")[0] == "majorana" and name != "majorana.__version__":
                assert layer_of(name) <= own_layer, f"{path} imports {name}"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "majorana", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sweep" in result.stdout and not re.search(r"\b(numba|numpy|stim|matplotlib)\b", result.stderr)
