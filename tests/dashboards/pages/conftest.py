from contextlib import closing

import pytest

from armswing.store.database import Store
from tests.dashboards import browser as browsers
from tests.dashboards.pages import hostile_study


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The hostile study with a visitor for each role, for tests that change nothing."""
    with closing(Store.open(tmp_path_factory.mktemp("pages"), create=True)) as store:
        hostile_study.fill(store, simulated=True)
        yield hostile_study.opened(store)


@pytest.fixture
def own_store(tmp_path):
    """On SQLite only, for tests that are not about the store."""
    with closing(Store.open(tmp_path / "study", create=True)) as store:
        yield store


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    if not browsers.executable():
        pytest.skip("needs chromium on PATH")
    with browsers.chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    with browsers.watched_page(browser) as opened:
        yield opened


@pytest.fixture(params=browsers.SCREENS)
def each_screen(browser, request):
    """A page, once at the width of a phone and once at that of a desktop."""
    with browsers.watched_page(browser, browsers.SCREENS[request.param]) as opened:
        yield opened
