"""The Chromium on PATH, driven by Playwright, and what every page is checked for."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
PHONE = {"width": 375, "height": 740}
DESKTOP = {"width": 1280, "height": 900}
SCREENS = {"phone": PHONE, "desktop": DESKTOP}
_RULES = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]


def executable():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable(), args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, screen=DESKTOP, **options):
    """Fails on a script error, a breach of the policy, a dialog or a request to another host."""
    faults = []

    def on_message(said):
        # Chromium logs each refusal and lost connection, which journeys bring about on purpose.
        expected = ("status of 4", "ERR_INTERNET_DISCONNECTED")
        if said.type == "error" and not any(text in said.text for text in expected):
            faults.append(said.text)

    def on_dialog(dialog):
        faults.append(dialog.message)
        dialog.dismiss()

    def on_request(sent):
        if not sent.url.startswith(("http://127.0.0.1:", "file:", "data:", "about:")):
            faults.append(sent.url)

    page = browser.new_page(viewport=screen, **options)
    page.set_default_timeout(120_000)  # a first walk may have to compile the kernels
    page.on("console", on_message)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", on_dialog)
    page.on("request", on_request)
    yield page
    page.close()
    assert faults == [], faults


def check(page, name):
    """The page fits its screen, and axe-core finds no fault by WCAG 2.2 AA or best practice.

    With SCREENSHOTS=FOLDER in the environment, it leaves a picture there under that name.
    """
    from axe_playwright_python.sync_playwright import Axe

    page.wait_for_load_state()
    width = page.viewport_size["width"]
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= width, name
    options = {"runOnly": _RULES, "resultTypes": ["violations"], "preload": False}
    violations = Axe().run(page, options=options).response["violations"]
    found = {each["id"]: [node["html"] for node in each["nodes"][:3]] for each in violations}
    assert found == {}, f"{name}: {found}"


def tab_to(page, target):
    """Press Tab until that locator has the focus, as someone without a mouse does."""
    element = target.element_handle()
    for _ in range(150):
        if element.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"the keyboard does not reach {target}")
