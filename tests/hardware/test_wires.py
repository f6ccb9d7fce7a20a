"""No wire is longer than its rule's radius, in the gates that Yosys reads from the written Verilog."""

import functools
import json
import re
import shutil
import subprocess

import pytest

import majorana

GLOBAL = {"clk", "rst", "in_valid", "in_ready", "out_valid", "is_stepping", "steps_done"}  # the last two set in_ready
RULE = majorana.Rule.from_function(lambda x, site: x[-3] + x[0] + x[3] >= 2, radius=3)


def place_of(name, bit, width, L):
    """Along the chain: site i lies at i, and the bond after it at i + 1/2."""
    if message := re.fullmatch(r"(?:seed|past|left|right)_(\d+)", name):
        return int(message[1])
    if width == L:
        return bit + 1
    if width == L - 1:
        return bit + 1.5
    return bit % (L + 1) + (1 if name == "row_flips" else 0.5)  # the cells of a rule, or the rows of a window


def longest_wire(text, L, folder):
    """From an input or a flip-flop to any flip-flop that it reaches through gates."""
    if not shutil.which("yosys"):
        pytest.skip("Yosys is not installed")
    (folder / "decoder.v").write_text(text)
    script = "read_verilog decoder.v; proc; simplemap; opt_expr; opt_clean; write_json net.json"
    subprocess.run(["yosys", "-q", "-p", script], cwd=folder, check=True)
    module = json.loads((folder / "net.json").read_text())["modules"]["decoder"]

    places = {}
    for name in {
        "events",
        *re.findall(r"^  reg (?:signed )?(?:\[\d+:0\] )?\\?([^\s;]+) += ", text, re.MULTILINE),
    } - GLOBAL:
        bits = module["netnames"].get(name, {"bits": []})["bits"]
        places |= {net: place_of(name.partition("$")[0], bit, len(bits), L) for bit, net in enumerate(bits)}
    global_nets = {net for name in GLOBAL & module["netnames"].keys() for net in module["netnames"][name]["bits"]}

    inputs_of, flip_flops = {}, {}
    for cell in module["cells"].values():
        ports = cell["connections"]
        inputs = [net for port, nets in ports.items() if port not in "QY" for net in nets]
        (flip_flops if "Q" in ports else inputs_of).update(dict.fromkeys(ports.get("Q") or ports["Y"], inputs))

    @functools.cache
    def sources(net):
        if net in global_nets or isinstance(net, str):  # a constant is a string
            return frozenset()
        return frozenset().union(*map(sources, inputs_of[net])) if net in inputs_of else frozenset([places[net]])

    assert not any(sources(each) for net in flip_flops.keys() & global_nets for each in flip_flops[net])
    local = flip_flops.keys() - global_nets
    return max(abs(places[net] - place) for net in local for each in flip_flops[net] for place in sources(each))


@pytest.mark.parametrize(
    "decoder, L, radius",
    [
        ("tlv", 12, 4),
        ("tlv-2d:depth=3", 12, 4),
        (RULE, 12, 3),
        ("signal", 12, 7),
        ("spin", 16, 12.5),
        ("uf-2d:depth=3", 5, 1),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_no_wire_spans_more_than_the_radius(tmp_path, decoder, L, radius):
    """Those of docs/reference/decoders.md. Each chain is long enough for a longer wire."""
    assert longest_wire(majorana.verilog(decoder, L=L), L, tmp_path) == radius


def test_edges_over_two_sites_take_wires_over_two(tmp_path):
    model = majorana.memory_circuit(L=5, rounds=4, p=0.03, noise="direct")
    assert longest_wire(majorana.verilog("uf-2d:depth=2", L=5, model=model), 5, tmp_path) == 2
