"""The default comparison. It has its own module so that `--help` can show it without loading Stim or Numba."""

L = (12, 24, 48)
P = (0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2)
NOISE = ("capacity", "phenomenological")
DECODERS = ("tlv", "tlv-2d", "majority", "signal", "bp-signal", "mwpm")
RECORDING_DECODERS = ("spin", "signal", "bp-signal", "mwpm")
MAX_SHOTS = 30_000
MAX_ERRORS = 200
