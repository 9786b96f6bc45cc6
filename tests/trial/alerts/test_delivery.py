import hashlib
import hmac
import json
import re
from contextlib import closing

import pytest
from sqlalchemy import select, update

from armswing.service.maintenance import settle
from armswing.store.database import Store
from armswing.store.schema.response_tables import deliveries
from armswing.trial.alerts import delivery
from tests.deployments import Deployment
from tests.trial.alerts.receivers import mail_server, webhook_receiver
from tests.trial.study import at, configure, day, do, enrol, put_days, walks

pytestmark = pytest.mark.slow

SECRET = "a secret of some length"


def variables(mail):
    return {
        "ARMSWING_WEBHOOK_SECRET": SECRET,
        "ARMSWING_SMTP_HOST": "127.0.0.1",
        "ARMSWING_SMTP_PORT": str(mail.port),
        "ARMSWING_SMTP_SECURITY": "none",
        "ARMSWING_SMTP_FROM": "study@example.org",
    }


def verified(headers, body):
    parts = dict(part.split("=") for part in headers["Armswing-Signature"].split(","))
    signed = parts["t"].encode() + b"." + body
    assert parts["v1"] == hmac.new(SECRET.encode(), signed, hashlib.sha256).hexdigest()
    return json.loads(body)


@pytest.fixture
def receivers():
    with webhook_receiver() as hook, mail_server() as mail:
        yield hook, mail


def test_retries_survive_a_restart_and_keep_their_order(store, receivers, monkeypatch):
    hook, mail = receivers
    sites = {"North": ["north@example.org", "nobody@example.org"], "South": ["south@example.org"]}
    configure(
        store, delivery={"webhook_url": f"http://127.0.0.1:{hook.port}/", "site_emails": sites}
    )
    enrol(store, site="North", arm="verum")
    put_days(store, [(10, 22)] * 30 + [(10, 16)] * 10)
    settle(store, None)
    assert "set ARMSWING_WEBHOOK_SECRET" in {row.error for row in do(store, delivery.undelivered)}

    for name, value in variables(mail).items():
        monkeypatch.setenv(name, value)
    hook.refusing = mail.refusing = True
    settle(store, None)
    put_days(store, [(10, 22)] * 10, first=30)
    hook.refusing = mail.refusing = False
    with store.write() as db:  # however slow the test is, no retry is due yet
        db.execute(update(deliveries).where(deliveries.c.attempts > 0).values(due_at=4e9))
    settle(store, None)
    assert (hook.received, mail.received) == ([], [])
    assert [row.attempts for row in do(store, delivery.undelivered)] == [1, 1, 1, 0, 0, 0]

    with closing(Store(store.url.render_as_string(False), store.archive.root)) as restarted:
        with restarted.write() as db:
            db.execute(update(deliveries).values(due_at=0))
        settle(restarted, None)
        settle(restarted, None)
    assert [verified(*each)["event"] for each in hook.received] == ["raised", "retracted"]
    assert [letter["To"] for letter in mail.received] == ["north@example.org"] * 2
    fall_deg = float(re.search(r"fell by ([\d.]+)°", mail.received[0].get_content())[1])
    assert fall_deg == pytest.approx(22 - 16, abs=0.5)  # each simulated bout has 5% of noise
    assert {row.recipient for row in do(store, delivery.undelivered)} == {"nobody@example.org"}
    with store.read() as db:
        everything = str([db.execute(select(deliveries)).all(), *map(str, mail.received)])
    assert "verum" not in everything
    assert SECRET not in everything


@pytest.mark.parametrize("mode", ["embedded", "distributed"])
def test_from_raw_signals_and_doses_to_a_delivered_alert(request, receivers, tmp_path, mode):
    hook, mail = receivers
    services = request.getfixturevalue("services") if mode == "distributed" else None
    (file := tmp_path / "study.toml").write_text(f"""
        name = "Fading"
        simulated = true
        [alerts]
        silent_hours = 100000
        min_worn_days = 0
        [delivery]
        webhook_url = "http://127.0.0.1:{hook.port}/alerts"
        emails = ["team@example.org"]
    """)
    with Deployment(tmp_path, services, **variables(mail)) as deployment:
        if services:
            deployment.start_worker()
        deployment.start_server()
        deployment.run("settings", "apply", file)
        token = deployment.enrol("P1")
        for number in range(26):
            deployment.send(token, walks(at(number, 8, 45), 20))
            for hour in (10, 11):  # two walks, since one cannot show that the effect is full
                deployment.send(token, walks(at(number, hour), 32 if number < 18 else 26))
            dose, headers = (
                {"taken_at": at(number, 9).isoformat()},
                {"Authorization": f"Bearer {token}"},
            )
            assert deployment.http.post("/v1/doses", json=dose, headers=headers).json() == {
                "new": True
            }
        deployment.run("flush")
        (sent,) = [verified(*each) for each in hook.received]
        alert = sent["alert"]
        assert (sent["event"], alert["kind"], alert["direction"]) == (
            "raised",
            "response",
            "decrease",
        )
        assert (alert["since"], alert["change_deg"]) == (
            str(day(18)),
            pytest.approx(26 - 32, abs=1),
        )
        (letter,) = mail.received
        assert letter["Subject"] == "Fading (simulated): P1, Medication response changed (raised)"
        if services:
            query = deployment.influx().query
            assert [row["message"] for row in query("SELECT * FROM armswing_alerts")] == [
                alert["message"]
            ]
            assert len(query("SELECT response_deg FROM armswing_response")) == 26
            assert {row["minutes"] for row in query("SELECT * FROM armswing_dose_curve")} == {
                60,
                120,
            }
