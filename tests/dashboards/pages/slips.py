"""Fill in a page's form as a browser would, with its hidden fields and what it shows."""

import html
from html.parser import HTMLParser

from tests.dashboards.pages.hostile_study import words


class _Fields(HTMLParser):
    def __init__(self, action):
        super().__init__()
        self.action, self.inside, self.name, self.fields = action, False, None, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.inside = given.get("action") == self.action and self.fields is None
            self.fields = {} if self.inside else self.fields
        if not self.inside:
            return
        is_unticked = given.get("type") in ("checkbox", "radio") and "checked" not in given
        if tag == "input" and not is_unticked:
            self.fields[given["name"]] = given.get("value", "")
        elif tag in ("select", "textarea"):
            self.name = given["name"]
        elif (
            tag == "option" and self.name and (self.name not in self.fields or "selected" in given)
        ):
            self.fields[self.name] = given["value"]

    def handle_data(self, data):
        if self.inside and self.name and self.lasttag == "textarea":
            self.fields[self.name] = data.removeprefix("\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.name = None


def fields_of(page, action):
    parser = _Fields(action)
    parser.feed(page.text)
    assert parser.fields is not None, f"no form for {action} in: {words(page)}"
    return parser.fields


def submit(http, page, action, **typed):
    """`page` is an address, or a page that was opened earlier. Returns what is shown next."""
    page = http.get(page) if isinstance(page, str) else page
    return http.post(action, data=fields_of(page, action) | typed, follow_redirects=True)


def confirm(http, page, action):
    """Tick the box under a form's question, and send it again."""
    answers = page.text.partition('name="answers" value="')[2].partition('"')[0]
    assert answers, words(page)
    return submit(http, page, action, answers=html.unescape(answers))
