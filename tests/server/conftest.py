import threading
from contextlib import ExitStack, contextmanager

import pytest

from movingcap_shim.server.drive_server import DriveServer
from movingcap_shim.server.ports import Ports
from tests.support_sim import SimClient


@contextmanager
def serving(host="127.0.0.1", **options):
    """A virtual drive on a thread of this process. It must end without an internal error."""
    server = DriveServer(host, Ports(0, 0, 0, 0), **options)
    bugs = []
    server.log.on_line = lambda line: "internal error" in line.text and bugs.append(line.text)
    thread = threading.Thread(target=server.serve, daemon=True)
    thread.start()
    client = SimClient(host, *server.ports)
    try:
        yield client
    finally:
        server.stop()
        client.connect(client.refgo_port).close()
        thread.join()
        server.close()
    assert not bugs


@pytest.fixture
def make_sim():
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(serving(*args, **options))


@pytest.fixture
def sim(make_sim):
    return make_sim()
