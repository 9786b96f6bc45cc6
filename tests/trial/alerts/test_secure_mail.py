"""Alerts by e-mail, through a real SMTP server on loopback that demands TLS and a login."""

import ssl
from contextlib import closing, contextmanager

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from sqlalchemy import update

from armswing.service.maintenance import settle
from armswing.store.database import Store
from armswing.store.schema.response_tables import deliveries
from armswing.trial.alerts import delivery
from scripts.services import HOST, free_port, self_signed
from tests.trial.study import configure, do, enrol, put_days

pytestmark = pytest.mark.slow

PASSWORD = "pässword 1"


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        is_encrypted = server.transport.get_extra_info("ssl_object") is not None
        self.append((envelope.rcpt_tos, is_encrypted, session.authenticated))
        return "250 OK"


def check_login(_server, _session, _envelope, _mechanism, given):
    is_right = (given.login, given.password) == (b"study", PASSWORD.encode())
    return AuthResult(success=is_right, handled=False)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return self_signed(tmp_path_factory.mktemp("tls"))


@contextmanager
def mail_server(certificate, security):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*certificate)
    options = {
        "starttls": {"tls_context": context, "require_starttls": True},
        "tls": {"ssl_context": context, "auth_require_tls": False},  # it sees only STARTTLS
        "none": {"auth_require_tls": False},
    }[security]
    server = Controller(
        Inbox(), HOST, free_port(), ready_timeout=60, authenticator=check_login, **options
    )
    server.start()
    try:
        yield server
    finally:
        server.stop()


@pytest.fixture
def store(tmp_path):
    """With one e-mail waiting."""
    with closing(Store.open(tmp_path / "data", create=True)) as opened:
        configure(opened, delivery={"emails": ["team@example.org"]})
        enrol(opened)
        put_days(opened, [(10, 22)] * 30 + [(10, 16)] * 10)
        settle(opened, None)
        yield opened


def errors_of_delivery(store, server, security, password=PASSWORD):
    with store.write() as db:
        db.execute(update(deliveries).where(deliveries.c.due_at.is_not(None)).values(due_at=0))
    config = delivery.DeliveryConfig(
        smtp_host=HOST,
        smtp_port=server.port,
        smtp_security=security,
        smtp_username="study",
        smtp_password=password,
        smtp_from="study@example.org",
    )
    delivery.deliver(store, config)
    return " ".join(waiting.error for waiting in do(store, delivery.undelivered))


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_it_needs_a_trusted_certificate_and_the_password(store, certificate, security, monkeypatch):
    with mail_server(certificate, security) as server:
        assert "certificate" in errors_of_delivery(store, server, security)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
        assert "ARMSWING_SMTP_PASSWORD" in errors_of_delivery(store, server, security, "wrong")
        assert server.handler == []
        assert errors_of_delivery(store, server, security) == ""
    assert server.handler == [(["team@example.org"], True, True)]


def test_nothing_goes_in_the_clear_if_the_server_offers_no_tls(store, certificate):
    with mail_server(certificate, "none") as server:
        assert "STARTTLS" in errors_of_delivery(store, server, "starttls")
    assert server.handler == []
