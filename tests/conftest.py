import concurrent.futures
import contextlib

import pytest

from majorana.sweeps import workers


@pytest.fixture
def in_process(monkeypatch):
    """Saves starting a worker for each test."""

    @contextlib.contextmanager
    def pool(self):
        with concurrent.futures.ThreadPoolExecutor(1) as executor:
            yield workers.Pool(executor, lambda: 1)

    monkeypatch.setattr(workers.Workers, "pool", pool)
