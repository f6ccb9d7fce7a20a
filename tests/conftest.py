import pytest

from majorana.jobs import workers


@pytest.fixture
def in_process(monkeypatch):
    """Saves starting a worker for each test."""
    monkeypatch.setattr(workers.Workers, "pool", workers.pool_in_this_process)
