"""The default comparison. It has its own module so that `--help` can show it without loading Stim or Numba."""

L = (12, 24, 48)
P = {
    **dict.fromkeys(("capacity", "phenomenological"), (0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2)),
    "direct": (0.005, 0.01, 0.02, 0.03, 0.045, 0.07, 0.1),
    **dict.fromkeys(("circuit", "biased"), (0.002, 0.004, 0.007, 0.01, 0.015, 0.025, 0.04)),
    "si1000": (0.001, 0.002, 0.004, 0.007, 0.01, 0.015, 0.025),
}
NOISE = ("capacity", "phenomenological")
DECODERS = ("tlv", "tlv-2d", "majority", "signal", "bp-signal", "mwpm")
RECORDING_DECODERS = ("spin", "signal", "bp-signal", "mwpm")
# Python keeps its list, since programs unpack the results.
DECODE_COMMAND_DECODERS = ("uf-2d", "spin", "annealed", "signal", "bp-signal", "mwpm")
MAX_SHOTS = 30_000
MAX_ERRORS = 200

RARE_L = (12, 24)
RARE_P = {
    **dict.fromkeys(("capacity", "phenomenological", "direct"), (0.001, 0.003, 0.01, 0.03)),
    **dict.fromkeys(("circuit", "biased", "si1000"), (0.0003, 0.001, 0.003, 0.01)),
}
RARE_DECODERS = ("signal", "spin", "mwpm")
PRECISION = 0.3
MAX_SECONDS = 120

BUDGET_DECODERS = ("spin", "mwpm")
BUDGET_NOISE = "circuit"
SHARE_MARGIN = 0.03

COMPARE_L = 16
COMPARE_P = {noise: rates[1:] for noise, rates in P.items()} | dict.fromkeys(NOISE, (0.01, 0.02, 0.04, 0.07, 0.1, 0.15))
COMPARE_SEED = 1
COMPARE_DECODERS = ("tlv", "tlv-2d", "signal", "spin", "uf-2d", "mwpm")
# Python keeps its list here too.
COMPARE_COMMAND_DECODERS = ("tlv", "tlv-2d", "majority", "annealed", "spin", "uf-2d", "mwpm")
COMPARE_OTHER_LENGTHS = (8, 12)
COMPARE_PRECISION = 1
COMPARE_SECONDS = 300

DISTANCE_P = 0.001
DISTANCE_DECODERS = ("tlv", "signal")
DISTANCE_SECONDS = 60

SEARCH_ROUNDS = "4L"
SEARCH_RUNS = 2
MAX_GATES = 50
MAX_RADIUS = 7

LIFETIME_L = (10, 20)
LIFETIME_P = 0.125
TARGET = 1e-12


def lifetime_decoders(ring: bool) -> tuple[str, ...]:
    return ("none", "tlv", "majority") if ring else ("none", "tlv", "tlv-2d", "majority")
