"""The public names: their documentation, and what editors and type checkers see of them."""

import importlib.metadata
import inspect
import re
import runpy
import subprocess
import sys

import pytest
from helpers import NAMES, ROOT, cli

import majorana

API = runpy.run_path(str(ROOT / "docs" / "rebuild_api.py"))
PUBLIC = dict(API["public_names"]())


def test_the_api_page_is_current():
    assert API["PAGE"].read_text(encoding="utf-8") == API["text"](), "Run `make api`."


@pytest.mark.parametrize(
    "name", [name for name, value in PUBLIC.items() if inspect.isfunction(value) or inspect.isclass(value)]
)
def test_each_name_documents_its_arguments_and_has_an_example(name):
    value, owner = PUBLIC[name], PUBLIC[name.split(".")[0]]
    if inspect.isclass(owner) and owner is not value:  # a method may lean on the example of its class
        assert value.__doc__
        return
    documented = " ".join(re.findall(r"^ +\**([\w, ]+): ", value.__doc__, re.MULTILINE)).replace(",", "").split()
    # Users do not construct these.
    lists = (majorana.Comparison, majorana.FoundRules)
    takes_none = value in (majorana.InputError, majorana.ChainDecoder, majorana.Stream, *lists)
    assert ">>>" in value.__doc__ and (takes_none or set(inspect.signature(value).parameters) <= set(documented))


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)])
def test_help_shows_types_that_one_can_read(name):
    signature = inspect.signature(PUBLIC[name])
    for annotation in [signature.return_annotation, *(each.annotation for each in signature.parameters.values())]:
        shown = inspect.formatannotation(annotation)
        assert annotation is signature.empty or (len(shown) <= 60 and "._" not in shown), shown


def test_a_type_checker_sees_the_names(tmp_path):
    script = tmp_path / "user.py"
    script.write_text(
        "import majorana\nreveal_type(majorana.lifetime(L=4, p=0.1).mean)\nmajorana.swep()\nmajorana.sweep(L='4')"
    )
    command = [sys.executable, "-m", "mypy", "--cache-dir", ROOT / ".mypy_cache", script]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.search('Revealed type is "(builtins.)?float"', report) and 'no attribute "swep"' in report
    assert 'Argument "L" to "sweep" has incompatible type' in report


def test_modules_import_by_name():
    subprocess.run(
        [sys.executable, "-c", "import majorana.fermions, majorana.theory; from majorana import *; sweep"], check=True
    )
    with pytest.raises(AttributeError):
        majorana.swep  # noqa: B018


def test_the_version(capsys):
    with pytest.raises(SystemExit):
        cli("--version")
    assert capsys.readouterr().out.split() == ["majorana", importlib.metadata.version("majorana-chain")]


def test_decoders_explain_themselves(capsys):
    assert cli("decoders") == 0
    listing = capsys.readouterr().out
    for name in NAMES:
        decoder = majorana.decoder(name)
        assert re.search(f"^{name}( |$)", listing, re.MULTILINE) and type(decoder).__doc__.splitlines()[0] in listing
        assert all(
            f"{key} (default {each.default})" in type(decoder).__doc__ for key, each in decoder.PARAMETERS.items()
        )
    assert "tlv (can stream)" in listing and "bp-tlv (needs whole shots)" in listing and "pymatching" in listing
