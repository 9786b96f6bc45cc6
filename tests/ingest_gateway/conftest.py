import pytest
from fastapi.testclient import TestClient

from armswing.config import StreamConfig
from armswing.service.web import create_app
from armswing.store.database import Store
from armswing.streams.embedded import DirectIntake
from tests.streams.harness import enrolled


@pytest.fixture
def store(tmp_path):
    return Store.open(tmp_path, create=True)


@pytest.fixture
def http(store):
    """A client that holds P1's token."""
    app = create_app(store, DirectIntake(store, StreamConfig()))
    with TestClient(app, headers={"Authorization": f"Bearer {enrolled(store)}"}) as client:
        yield client
