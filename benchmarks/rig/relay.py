"""A network between a monitor and its broker that breaks in the middle of a message."""

import contextlib
import select
import socket
import threading
from typing import Self

_POLL_S = 0.1
_PART_BYTES = 200


class CuttingRelay:
    """Cuts each of its first `cuts` connections at an epoch.

    By turns it lets part of the message through, or all of it and not the broker's answer.
    """

    def __init__(self, broker_port: int, cuts: int) -> None:
        self.cuts_left = cuts
        self._broker_port = broker_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._server.close()

    def _serve(self) -> None:
        while self._readable(self._server):
            with (
                contextlib.suppress(ConnectionError),
                self._server.accept()[0] as client,
                socket.create_connection(("127.0.0.1", self._broker_port)) as broker,
            ):
                self._carry(client, broker)

    def _carry(self, client: socket.socket, broker: socket.socket) -> None:
        while (sender := self._readable(client, broker)) and (data := sender.recv(65536)):
            epoch_at = data.find(b"/epoch") if sender is client else -1
            if epoch_at >= 0 and self.cuts_left:
                self.cuts_left -= 1
                broker.sendall(data[: epoch_at + _PART_BYTES] if self.cuts_left % 2 else data)
                self._closing.wait(_POLL_S)
                return
            (broker if sender is client else client).sendall(data)

    def _readable(self, *sockets: socket.socket) -> socket.socket | None:
        while not self._closing.is_set():
            for ready in select.select(sockets, [], [], _POLL_S)[0]:
                return ready
        return None
