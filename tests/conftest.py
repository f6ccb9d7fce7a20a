import pytest
from in_one_process import thread_pool

from majorana.sweeps import workers


@pytest.fixture
def in_process(monkeypatch):
    """Saves starting a worker for each test."""
    monkeypatch.setattr(workers.Workers, "pool", thread_pool)
