"""A webhook receiver and a mail server, on loopback."""

import email
import email.policy
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if not self.server.refusing:
            self.server.received.append((self.headers, body))
        self.send_response(503 if self.server.refusing else 204)
        self.end_headers()

    def log_message(self, *_):
        pass


class _Mail(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"QUIT":
                self.wfile.write(b"221 bye\r\n")
                return
            if verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                letter = email.message_from_bytes(content, policy=email.policy.default)
                self.server.received.append(letter)
            refused = verb == b"RCPT" and (self.server.refusing or b"nobody" in line)
            self.wfile.write(b"450 not now\r\n" if refused else b"250 ok\r\n")


@contextmanager
def _serving(handler):
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.received, server.refusing, server.port = [], False, server.server_address[1]
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def webhook_receiver():
    return _serving(_Webhook)


def mail_server():
    return _serving(_Mail)
