"""A PostgreSQL that refuses writes is an outage, and the store recovers with it."""

from contextlib import closing

import psycopg
import pytest

from armswing.errors import UnavailableError
from armswing.service.monitoring.readiness import check_readiness
from armswing.store.database import Store
from scripts.services import database_url
from tests.deployments import new_database
from tests.streams.harness import enrolled


def set_read_only(postgres, name, state):
    """It binds the sessions that begin afterwards, for as long as they last."""
    with psycopg.connect(database_url(postgres), autocommit=True) as db:
        db.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {state}")


def test_a_read_only_postgresql_is_waited_out_and_shown(postgres, tmp_path):
    url = database_url(postgres, name := new_database(postgres))
    Store(url, tmp_path).close()
    set_read_only(postgres, name, "on")
    with closing(Store(url, tmp_path)) as store:
        with pytest.raises(UnavailableError, match="read-only"):
            enrolled(store)
        with pytest.raises(UnavailableError, match="read-only"):
            check_readiness(store, lambda: None)
        set_read_only(postgres, name, "off")
        enrolled(store)
        assert check_readiness(store, lambda: None).status == "ok"
