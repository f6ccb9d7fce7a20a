"""Seeds that can be reported."""

import secrets

from majorana.checks import whole_number


def seed_or_fresh(seed: int | None) -> int:
    """A fresh one has at most ten digits, since spreadsheets round numbers of twelve."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0)
