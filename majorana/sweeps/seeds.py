"""Seeds that can be reported."""

import secrets

from majorana.checks import whole_number


def seed_or_fresh(seed: int | None) -> int:
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, least=0)
