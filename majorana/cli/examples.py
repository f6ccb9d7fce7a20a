"""What each command's --help ends with."""

EXAMPLES = {
    "compare": "majorana compare --L 12 --p 0.002 0.005 --noise si1000 --decoders uf-2d spin mwpm",
    "sweep": """majorana sweep --L 7 11 --noise si1000 --p 0.006 0.01 0.014 --decoders uf-2d spin mwpm --out stats.csv
        # one rate of the noise, against which the figure is then drawn:
        majorana sweep --L 8 16 --p 0.01 --q p --poison 1e-5 1e-4 1e-3 --decoders spin mwpm --plot poison.png""",
    "rare": """majorana rare --L 16 --rounds 4 --p 0.001 0.01 --q p --decoders uf-2d mwpm --plot rare.png
        # your own circuit, from `def cat(L, rounds, p)` in devices.py:
        majorana rare --noise devices:cat --L 9 --p 1e-5 1e-4 1e-3 --decoders mwpm
        # It must be a repetition code with equally long rounds, unless the decoder is mwpm.
        # In the table, the slope is d ln(rate) / d ln(p). "fewest faults" is the smallest failing set that was found
        # at that p. A smaller one may exist, but only above "all tried up to". docs/rare.md has the methods.""",
    "budget": "majorana budget --L 5 --p 0.005 --noise si1000 --decoders spin mwpm --plot budget.png",
    "plot": """# for one column of a journal:
        majorana plot stats.csv --filter noise=si1000 --size 3.4 2.6 --label mwpm matching --plot figure.pdf""",
    "threshold": """# it takes three lengths, and a fine grid of p around the crossing:
        majorana sweep --L 8 12 16 --p 0.09 0.097 0.103 0.109 0.116 --q p --decoders mwpm --max-errors 5000
        majorana threshold stats.csv --plot collapse.pdf --out numbers.csv
        # The threshold's interval spans four forms of the fit, so it can be wider than those of the crossings.""",
    "circuit": "majorana circuit --L 5 --rounds 3 --noise si1000 --p 0.002 --out c.stim",
    "decode": """majorana decode --circuit c.stim --dets events.b8 --obs actual.01 --calibrate
        # Qiskit's counts, or a SamplerV2 result saved by json.dump(result, file, cls=RuntimeEncoder):
        majorana decode --counts result.json --L 5 --rounds 3""",
    "trace": "majorana trace --decoder uf-2d --L 14 --rounds 8 --p 0.07 --q p --plot trace.png",
    "lifetime": """majorana lifetime --L 8 16 --p 0.05 --q p --decoders tlv spin --plot life.png
        # your own, if decoders() in mine.py returns {"patient": majorana.automaton("patient", start, step)}:
        majorana lifetime --L 8 16 --p 0.01 --q 0.1 --decoders patient tlv --custom-decoders mine:decoders""",
    "verilog": "majorana verilog --decoder uf-2d:depth=12 --L 8 --out decoder.v",
    "decoders": "majorana decoders",
}


def epilog_of(command: str) -> str:
    lines = (f"  {line.strip()}" for line in EXAMPLES[command].splitlines())
    return "\n".join(["for example:", *lines])
