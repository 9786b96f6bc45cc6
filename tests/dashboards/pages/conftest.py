import pytest

from tests.dashboards import browser as browsers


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
