import pytest
from fastapi.testclient import TestClient

from armswing.config import StreamConfig
from armswing.registry import accounts
from armswing.service.web import create_app
from armswing.streams.embedded import DirectIntake
from tests.trial.study import do


@pytest.fixture
def api(embedded):
    """An administrator's client for the `embedded` store. No background work runs."""
    token = do(embedded, accounts.create, accounts.Account(name="ada2", role="administrator"))
    app = create_app(embedded, DirectIntake(embedded, StreamConfig()))
    with TestClient(app, headers={"Authorization": f"Bearer {token}"}) as http:
        yield http
