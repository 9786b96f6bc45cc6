"""A TCP relay on loopback that can fall silent, as the network to a server can."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

from scripts.services import HOST


class Relay(ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, server_port: int) -> None:
        super().__init__((HOST, 0), _Link)
        self.port = self.server_address[1]
        self.server_port = server_port
        self.is_silent = False
        self.links: set[socket.socket] = set()

    @contextmanager
    def serving(self) -> Iterator["Relay"]:
        threading.Thread(target=self.serve_forever, daemon=True).start()
        with self:
            yield self
            self.shutdown()

    @contextmanager
    def silent(self) -> Iterator[None]:
        """All that is sent meanwhile is dropped. Afterwards, the old connections are dead."""
        self.is_silent = True
        yield
        for link in self.links.copy():
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)
        self.is_silent = False


class _Link(BaseRequestHandler):
    def handle(self) -> None:
        with socket.create_connection((HOST, self.server.server_port)) as onward:
            ends = {self.request, onward}
            for end in ends:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.server.links |= ends
            threading.Thread(target=self._pass_on, args=(onward, self.request), daemon=True).start()
            self._pass_on(self.request, onward)
            self.server.links -= ends

    def _pass_on(self, source: socket.socket, target: socket.socket) -> None:
        with suppress(OSError):
            while content := source.recv(2**16):
                if not self.server.is_silent:
                    target.sendall(content)
            target.shutdown(socket.SHUT_RDWR)
