import socket
import time

import pytest

from quat_control.viewer.stream.server import StreamServer


class Rig(StreamServer):
    """A real server on a free port, with plain sockets to talk to it."""

    def __init__(self, folder):
        super().__init__("127.0.0.1", 0, 600.0, folder)
        self.folder, self.links = folder, []

    def link(self, data=b""):
        self.links.append(socket.create_connection((self.host, self.port), 60.0))
        self.links[-1].sendall(data)
        return self.links[-1]

    def feed(self, data):
        """Do as `nc -N` does, and return the status once the server has closed too."""
        link = self.link(data)
        link.shutdown(socket.SHUT_WR)
        assert link.recv(100) == b""
        return self.status()

    def until(self, **fields):
        deadline = time.monotonic() + 60.0
        while (status := self.status()) != status._replace(**fields):
            assert time.monotonic() < deadline, status
            time.sleep(0.002)
        return status

    def rows(self, path=None):
        header, *lines = (path or self.status().log_path).read_text().splitlines()
        assert header == "time_s\tqw\tqx\tqy\tqz"
        return [[float(cell) for cell in line.split("\t")] for line in lines]


@pytest.fixture
def server(tmp_path):
    rig = Rig(tmp_path / "logs")
    rig.start()
    yield rig
    rig.close()
    for link in rig.links:
        link.close()
