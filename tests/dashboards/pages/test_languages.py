"""A made-up language, which is English backwards, under the code of one with its own dates."""

import html
import io
import re
import time

import pytest
from babel.messages.pofile import read_po, write_po
from click.testing import CliRunner

from armswing.cli import main
from armswing.dashboards.pages import words
from armswing.errors import InputError
from armswing.registry import languages, phone_links
from armswing.registry.people import participants
from armswing.trial.admin import erasure
from tests.dashboards.browser import PHONE, check, watched_page
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import HOSTILE, NORTH, opened, send
from tests.trial import study

pytestmark = pytest.mark.slow

TAP = "I took my dose now"


def backwards(sentence):
    parts = re.split(r"(\{\w+\})", sentence)
    return "«" + "".join(p if p.startswith("{") else p[::-1] for p in parts) + "»"


def translation(code="fi", fuzzy=(), **own):
    catalog = read_po(io.BytesIO(words.template()), locale=code)
    for message in catalog:
        if message.id:
            message.string = own.get(message.id, backwards(message.id))
            message.flags |= {"fuzzy"} if message.id in fuzzy else set()
    write_po(file := io.BytesIO(), catalog)
    return file.getvalue()


@pytest.fixture
def site(own_store):
    study.configure(own_store)
    study.enrol(own_store, site=NORTH)
    study.do(own_store, languages.add, translation())
    return opened(own_store)


def language_of(store, name="P1"):
    with store.read() as db:
        return languages.of(db, participants.find(db, name))


def test_a_sheet_is_wholly_in_the_language_chosen_at_enrolment(site):
    fields = {"wrist": "left", "timezone": "UTC", "site": NORTH}
    response = send(site.clinician, "/enrol", participant="P2", language="fi", **fields)
    sheet = re.search("<article.*</article>", response.text, re.S)[0]
    assert 'lang="fi"' in sheet
    assert re.search(r"\d\. \w+kuuta \d{4}", sheet)
    left = html.unescape(re.sub(r"<code.*?</code>|<[^>]*>", " ", sheet))
    for _ in range(2):
        left = re.sub("«[^«»]*»", "", left)
    assert left.split() == f"armswing study, {NORTH}. UTC.".split()


def test_a_translation_is_text_and_what_it_lacks_stays_english(site):
    content = translation(fuzzy=["Push address"], **{"The watch": HOSTILE, "All settings": ""})
    added = study.do(site.store, languages.add, content)
    assert words.untranslated(added) == ["All settings", "Push address"]
    send(site.clinician, "/participants/P1/language", language="fi")
    response = send(site.clinician, "/participants/P1/watches/left/token")
    assert "<img src=x" not in response.text
    assert HOSTILE in hostile_study.words(response)
    assert "Push address" in response.text


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (translation(**{"Made on {date}.": "Tehty {päivä}."}), None, "must hold {date}"),
        (translation(**{"The watch": "{kello}"}), None, "no word in braces"),
        (words.template(), "nl", "translates nothing"),
        (translation(None), None, "names none"),
        (translation(), "nl", "says fi, not nl"),
        (translation(None), "../nl", "no code"),
        (translation().decode().encode("cp1252"), None, "UTF-8"),
        (translation() + b"\nstray words\n", None, "not valid gettext"),
        (b"\xde\x12\x04\x95 compiled", None, "give the .po file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_translation_is_refused_and_the_old_one_stays(site, content, code, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        study.do(site.store, languages.add, content, code)
    with site.store.read() as db:
        assert [each.words[TAP] for each in languages.offered(db)] == [backwards(TAP)]


def test_only_an_administrator_translates_and_only_the_own_site_chooses(site):
    study.enrol(site.store, "P5", site="South")
    file = {"file": ("ar.po", translation("ar"))}
    assert send(site.clinician, "/admin/languages", files=file).status_code == 403
    assert site.clinician.get("/admin/languages/template").status_code == 403
    assert send(site.administrator, "/admin/languages", files=file).status_code == 303
    assert site.administrator.get("/admin/languages/ar/file").content == file["file"][1]
    assert send(site.monitor, "/participants/P1/language", language="ar").status_code == 403
    assert send(site.clinician, "/participants/P5/language", language="ar").status_code == 404
    assert send(site.clinician, "/participants/P1/language", language="ar").status_code == 303
    assert language_of(site.store).direction == "rtl"


def test_a_language_in_use_stays_until_its_readers_have_another(site):
    study.enrol(site.store, "P2")
    for name in ("P1", "P2"):
        study.do(site.store, languages.choose, name, "Finnish")
    with pytest.raises(InputError, match="language of P1, P2"):
        study.do(site.store, languages.remove, "fi")
    study.do(site.store, languages.choose, "P1", "en")
    erasure.erase(site.store, study.ADMIN, "P2")
    study.do(site.store, languages.remove, "fi")
    assert language_of(site.store) is None


def test_the_commands_take_a_language_that_nobody_knows(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(main, arguments, env={"ARMSWING_DATA": str(tmp_path / "data")})
        assert result.exit_code == 0, result.output
        return result.output

    filled = run("language", "template").replace(f'"{TAP}"\nmsgstr ""', f'"{TAP}"\nmsgstr "Zib"')
    (file := tmp_path / "zib.po").write_text(filled.replace('"MIME', '"Language: qaa\\n"\n"MIME'))
    assert "stay in English" in run("language", "add", str(file))
    run("enroll", "P1", "--wrist", "left", "--timezone", "UTC", "--language", "qaa")
    lacking = len(words.sentences()) - 1
    assert run("language", "list").splitlines()[1] == f"qaa,qaa,{lacking},P1"


def test_the_phone_page_follows_the_language_even_once_its_link_is_revoked(site, browser):
    study.do(site.store, languages.choose, "P1", "fi")
    path = study.do(site.store, phone_links.issue, "P1")
    with hostile_study.served(site.store) as url, watched_page(browser, PHONE) as page:
        page.goto(url + path)
        page.get_by_role("button", name=backwards(TAP)).click()
        page.get_by_text(backwards("Recorded")).wait_for()
        check(page, "phone-translated")
        shown = page.inner_text("body")
        minutes = [time.gmtime(time.time() - ago_s) for ago_s in (0, 60, 120)]
        assert any(f"{at.tm_hour}.{at.tm_min:02}" in shown for at in minutes)
        for _ in range(3):
            shown = re.sub("«[^«»]*»", "", shown)
        assert re.findall("[A-Za-z]{2,}", shown) == []

        study.do(site.store, phone_links.revoke, "P1")
        for _ in range(2):  # the second time, the page no longer has the participant's state
            page.reload()
            assert page.locator("#closed:visible").inner_text().startswith("«")
        page.goto("about:blank")
