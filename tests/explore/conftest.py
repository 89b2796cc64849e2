import shutil
import threading
from pathlib import Path

import pytest
from support import SCENARIOS

from gnss_fe.explore.server import Server
from gnss_fe.explore.session import Session


@pytest.fixture
def serve():
    servers = []

    def serve(path, design=None):
        servers.append(Server(Session(Path(path), design)))
        threading.Thread(target=servers[-1].serve_forever, args=[0.02]).start()
        return servers[-1]

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def board():
    """A copy that a test may edit."""
    shutil.copytree(SCENARIOS / "parts", "mine/parts")
    return Path(shutil.copy(SCENARIOS / "board.yaml", "mine"))
