from contextlib import closing

import pytest
from sqlalchemy import select, update

from armswing.registry.staff import accounts
from armswing.registry.staff.credentials import passwords
from armswing.store.database import Store
from armswing.store.schema.access_tables import sessions
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import HOSTILE, PASSWORD, csrf, sign_in, visitor
from tests.trial import study

pytestmark = pytest.mark.slow


@pytest.fixture
def embedded(tmp_path):
    with closing(Store.open(tmp_path, create=True)) as store:
        yield store


def is_signed_in(http):
    return http.get("/cohort").status_code == 200


def test_a_password_signs_in_until_too_many_were_wrong(embedded):
    tokens, app = hostile_study.open_accounts(embedded), hostile_study.application(embedded)
    passwords.set_password(embedded, study.ADMIN, "sponsor", PASSWORD)
    owner = visitor(app)
    assert sign_in(owner, name="Sponsor", password=PASSWORD).status_code == 303
    assert is_signed_in(owner)
    other = visitor(app)
    assert sign_in(other, name=f"\0{HOSTILE}", password=HOSTILE).status_code == 401
    assert sign_in(other, token=f"\0{HOSTILE}").status_code == 401
    for _ in range(9):
        assert sign_in(other, name="SPONSOR ", password="wrong").status_code == 401
    refused = sign_in(other, name="sponsor", password=PASSWORD)
    assert (refused.status_code, "retry-after" in refused.headers) == (429, True)
    assert not is_signed_in(other)
    assert is_signed_in(visitor(app, tokens["sponsor"]))


def test_one_address_cannot_try_many_names(embedded, monkeypatch):
    monkeypatch.setattr(passwords, "identify", lambda *_: None)  # hashing is slow on purpose
    http = visitor(hostile_study.application(embedded))
    answers = [sign_in(http, name=f"n{n}", password="x").status_code for n in range(45)]
    assert answers[:30] == [401] * 30
    assert 429 in answers


@pytest.mark.parametrize("how", ["sign out", "close", "rotate", "password", "expire"])
def test_a_session_ends_on_every_gateway(store, how):
    http = visitor(hostile_study.application(store), hostile_study.open_accounts(store)["sponsor"])
    copy = visitor(hostile_study.application(store), cookies=dict(http.cookies))
    assert is_signed_in(copy)
    if how == "sign out":
        assert http.post("/sign-out").status_code == 403
        assert http.post("/sign-out", data={"csrf": csrf(http.get("/cohort"))}).status_code == 303
    elif how == "expire":
        with store.write() as db:
            db.execute(update(sessions).values(expires_at=sessions.c.expires_at - 12 * 3600))
    elif how == "password":
        passwords.set_password(store, study.ADMIN, "sponsor", PASSWORD)
    else:
        study.do(store, getattr(accounts, how), "sponsor")
    assert not is_signed_in(copy)


@pytest.mark.parametrize(
    ("options", "secure"),
    [
        ({}, False),
        ({"base_url": "https://testserver"}, True),
        ({"headers": {"X-Forwarded-Proto": "https"}}, True),
    ],
)
def test_the_cookie_is_safe(embedded, options, secure):
    study.configure(embedded, simulated=True)
    token = hostile_study.open_accounts(embedded)["sponsor"]
    response = visitor(hostile_study.application(embedded), **options).get(
        f"/sign-in?token={token}"
    )
    pair, *attributes = response.headers["set-cookie"].split("; ")
    assert {"HttpOnly", "SameSite=lax"} <= set(attributes)
    assert ("Secure" in attributes, pair.startswith("__Host-")) == (secure, secure)
    assert response.headers["location"] == "/"
    assert token not in pair
    with embedded.read() as db:
        assert pair.partition("=")[2] not in str(db.execute(select(sessions)).one())


def test_a_link_does_not_open_a_real_study(embedded):
    token, http = (
        hostile_study.open_accounts(embedded)["sponsor"],
        visitor(hostile_study.application(embedded)),
    )
    response = http.get(f"/sign-in?token={token}", follow_redirects=True)
    assert "simulated studies only" in response.text
    assert token not in str(response.url) + response.text
    assert not is_signed_in(http)


def test_another_site_cannot_sign_a_visitor_in(embedded):
    token, app = (
        hostile_study.open_accounts(embedded)["sponsor"],
        hostile_study.application(embedded),
    )
    form = {"token": token, "csrf": csrf((other := visitor(app)).get("/sign-in"))}
    http = visitor(app)
    assert http.post("/sign-in", data=form).status_code == 403
    http.get("/sign-in")
    assert http.post("/sign-in", data=form).status_code == 403
    across = {"Sec-Fetch-Site": "cross-site"}
    assert other.post("/sign-in", data=form, headers=across).status_code == 403
    assert sign_in(http, name="x" * 40_000).status_code == 413
    assert http.post("/sign-in", content=b"\xff=%ff&csrf=\xfe").status_code == 403
    assert other.post("/sign-in", data=form).status_code == 303
