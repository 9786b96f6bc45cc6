import time

import pytest


@pytest.fixture
def skip_ahead(monkeypatch):
    """Moves the wall clock on by that many seconds."""
    real = time.time
    skipped = []
    monkeypatch.setattr(time, "time", lambda: real() + sum(skipped))
    return skipped.append
