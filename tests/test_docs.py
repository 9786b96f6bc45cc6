"""The manual points only to what exists, and its reference is that of the code."""

import re

import pytest

from scripts.manual import reference
from tests.conftest import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_source_file_that_a_page_names_exists(page):
    text, broken = page.read_text(), []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        if not any((folder / name).exists() for folder in (ROOT, *ROOT.glob("armswing/**/"))):
            broken.append(name)
    assert broken == []


def test_the_reference_is_what_the_code_says():
    for name, text in reference.pages().items():
        assert (reference.FOLDER / name).read_text("utf-8") == text, "run `make reference`"
