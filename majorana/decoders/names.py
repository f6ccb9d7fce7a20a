"""The table of decoder names."""

import re

from majorana.checks import InputError, one_of
from majorana.decoders.base import ChainDecoder
from majorana.decoders.majority import Majority
from majorana.decoders.mwpm import Matching
from majorana.decoders.propagation import PropagationSignal, PropagationTlv
from majorana.decoders.signal import Signal
from majorana.decoders.tlv import StackedTlv, Tlv

_NAMES: dict[str, tuple[type[ChainDecoder], dict[str, str]]] = {
    "tlv": (Tlv, {}),
    "tlv-2d": (StackedTlv, {}),
    "tlv-2d-sqrt": (StackedTlv, {"depth": "sqrt"}),
    "majority": (Majority, {}),
    "mwpm": (Matching, {}),
    "signal": (Signal, {}),
    "bp-signal": (PropagationSignal, {}),
    "bp-tlv": (PropagationTlv, {}),
}


def decoder(name: str) -> ChainDecoder:
    """The picklable sinter.Decoder with this name. Parameters follow a colon; `.name` is the canonical spelling.

    >>> decoder("tlv-2d:readout=majority,depth=20").name
    'tlv-2d:depth=20,readout=majority'
    """
    family, *settings = re.split("[:,]", str(name).replace(" ", ""))
    kind, preset = _NAMES[one_of("decoder", family, _NAMES)]
    options = dict(preset)
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or key in options:
            raise InputError(f"In {name!r}, give each parameter once as key=value, as in tlv-2d:depth=20.")
        options[key] = value
    return kind(**options)


def as_decoder(given: str | ChainDecoder) -> ChainDecoder:
    return given if isinstance(given, ChainDecoder) else decoder(given)


def sinter_decoders() -> dict[str, ChainDecoder]:
    """The common decoders by name, for sinter's `custom_decoders`."""
    return {name: decoder(name) for name in _NAMES}
