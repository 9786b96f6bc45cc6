"""One file that needs nothing else, and runs no script."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import cycle

from armswing.dashboards.colours import COLOURS
from armswing.dashboards.progression.pictures import Pictures
from armswing.dashboards.report.page import STYLE
from armswing.models.progression.slopes import Fit
from armswing.trial.reports.progression import wording
from armswing.trial.reports.progression.answer import Answer
from armswing.trial.reports.progression.followed import Followed, Person

_STYLE = (
    STYLE
    + """
td,figcaption{overflow-wrap:anywhere}td:not(:last-child){white-space:normal}small{color:#566072}
.thin polyline{stroke-width:1;opacity:.3}.thick polyline{stroke-width:4}
.people{display:grid;grid-template-columns:repeat(auto-fill,minmax(13rem,1fr));gap:1rem .6rem}
figure{margin:0;break-inside:avoid}figure text{font-size:10px}figcaption{font-size:.85rem}
"""
)


def report(answer: Answer, followed: Followed, fit: Fit) -> str:
    """The whole of the HTML file."""
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="armswing-format" content="1"><meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>Progression in {escape(answer.source)}</title><style>{_STYLE}</style></head>\n"
        "<body>" + "\n".join(_body(answer, followed, fit)) + "</body></html>\n"
    )


def _body(answer: Answer, followed: Followed, fit: Fit) -> Iterator[str]:
    yield f"<h1>Progression in {escape(answer.source)}</h1>"
    yield _quiet(wording.subject(answer))
    notes = "".join(f"<li>{escape(note)}</li>" for note in _notes(answer))
    yield f'<ul class="warnings">{notes}</ul>'
    yield _table("Slopes a year", wording.slope_rows(answer))
    if answer.differences:
        yield _table(f"Against {answer.reference}", wording.difference_rows(answer))
    yield _quiet(wording.model(answer))

    colours = dict(zip(followed.arms, cycle(COLOURS), strict=False))
    pictures = Pictures.of(followed, fit, answer.scale, colours)
    yield f"<h2>Everyone's course</h2>{pictures.overview()}{_key(colours)}"
    if answer.censored:
        yield _table("Who was censored, and why", wording.censored_rows(answer))
    yield "<h2>Each person's course</h2>"
    yield _quiet(
        "Days run from left to right. The line is the model's for that person. A dashed line marks "
        "the event that censors, and the hollow values after it are not in the fit."
    )
    by_arm = sorted(followed.people, key=lambda person: person.arm)
    yield f'<div class="people">{"".join(_figure(each, pictures) for each in by_arm)}</div>'
    yield _quiet("armswing is research software, not a medical device.")


def _notes(answer: Answer) -> Iterator[str]:
    if answer.simulated:
        yield "The data is simulated."
    yield answer.note
    for warning in answer.warnings:
        yield f"{warning[0].upper()}{warning[1:]}."


def _figure(person: Person, pictures: Pictures) -> str:
    facts = [person.arm]
    if person.censored:
        facts.append(f"{person.censored.event} on day {person.censored.day:g}")
    if person.withdrawn_day is not None:
        facts.append(f"withdrew on day {person.withdrawn_day:g}")
    if not person.used.any():
        facts.append("no value to use")
    caption = f"<b>{escape(person.participant)}</b> <small>{escape(', '.join(facts))}</small>"
    return f"<figure>{pictures.course(person)}<figcaption>{caption}</figcaption></figure>"


def _table(title: str, rows: Sequence[Sequence[str]]) -> str:
    body = "".join(_row("td", cells) for cells in rows[1:])
    return f"<h2>{escape(title)}</h2><table>{_row('th', rows[0])}{body}</table>"


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _key(colours: Mapping[str, str]) -> str:
    entries = (
        f'<span><i style="background:{colour}"></i>{escape(arm)}</span>'
        for arm, colour in colours.items()
    )
    return f'<p class="key">{"".join(entries)}</p>'


def _quiet(words: str) -> str:
    return f'<p class="quiet">{escape(words)}</p>'
