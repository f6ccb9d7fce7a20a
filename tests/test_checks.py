import pytest

from majorana import InputError, checks


def test_memory_is_refused_with_the_fix_that_helps(monkeypatch):
    monkeypatch.setattr(checks, "_memory_limits", lambda: (4e9, 8e9))
    checks.require_memory(3e9, "It", processes=2)
    with pytest.raises(InputError, match="9.0 GB .* 8.0 GB. Use fewer workers"):
        checks.require_memory(3e9, "It", processes=3)
    with pytest.raises(InputError, match="5.0 GB .* 4.0 GB. Use a smaller L"):
        checks.require_memory(5e9, "It")
