"""What a mail server's replies mean for a letter."""

import time

import pytest

from armswing.errors import ArmswingError
from armswing.trial.alerts import channels
from tests.trial.alerts import receivers

ALERT = {"id": "a", "participant": "P1", "kind": "silent", "status": "open", "message": "No data."}
PAYLOAD = {"id": "m", "study": "S", "simulated": True, "event": "raised", "alert": ALERT}


class SlowAndRude(receivers._Mail):
    """It takes its time over a letter, and then answers QUIT with an error."""

    def setup(self):
        super().setup()
        write = self.wfile.write

        def reply(line):
            if self.server.received and line.startswith(b"250"):
                time.sleep(0.8)
            write(b"421 closing\r\n" if line.startswith(b"221") else line)

        self.wfile.write = reply


def send(server, recipient):
    config = channels.DeliveryConfig(
        smtp_host="127.0.0.1",
        smtp_port=server.port,
        smtp_security="none",
        smtp_from="a@example.org",
    )
    channels.mail(recipient, PAYLOAD, config)


def test_a_letter_that_was_taken_counts_as_delivered(monkeypatch):
    monkeypatch.setattr(channels, "_TIMEOUT_S", 0.5)
    with receivers._serving(SlowAndRude) as server:
        send(server, "team@example.org")
        assert len(server.received) == 1


def test_a_refusal_shows_the_servers_reply():
    with receivers.mail_server() as server, pytest.raises(ArmswingError, match="450 not now"):
        send(server, "nobody@example.org")
