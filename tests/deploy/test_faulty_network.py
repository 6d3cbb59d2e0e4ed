"""Damages each message of an upload in each way, and holds the outcome against the drive."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from movingcap.deploy.archive import Purpose
from movingcap.deploy.proving import Candidate, start_and_prove
from movingcap.deploy.sending import Parcel
from movingcap.deploy.session import DriveSession
from movingcap.deploy.target import Target
from movingcap.deploy.transcript import Transcript
from movingcap.deploy.uploading import Wishes, upload
from movingcap.running.scenario import Scenario
from movingcap_shim.device import addresses as at
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source
from movingcap_shim.sim.memory import EMPTY_SCRIPT
from tests.deploy.support import HOST, IDLE, Cut, proxied, served
from tests.support_sim import wait_for

OLD = IDLE.replace("idl", "old").encode()
NEW = Source.from_text(IDLE)
TIMEOUT = 0.5


def drop(data):
    raise Cut


def stall(data):
    raise Cut(stall=True)


def truncate(data):
    raise Cut(data[: len(data) * 7 // 8])


def corrupt(data):
    """Hit what matters: the script, the action, the status, or the last digit."""
    for old, new in ((b"idling", b"idlinG"), (b"codeAct", b"codeAck"), (b" 200 ", b" 500 ")):
        if old in data:
            return data.replace(old, new, 1)
    place = max((n for n, byte in enumerate(data) if chr(byte).isdigit()), default=0)
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


def attempt(fault, step, timeout=TIMEOUT):
    """Whether success was reported, and how many messages there were."""
    messages = count()

    def change(data, is_reply):
        return fault(data) if next(messages) == step else data

    steps, stage = [], Scenario()
    with served() as sim, proxied(sim, change) as proxy:
        sim.start(OLD)
        wait_for(lambda: sim.running)
        session = DriveSession(proxy.target, timeout, say=steps.append, warn=steps.append)
        try:
            with session:
                identity = session.insist_on_identity()
                parcel = Parcel(NEW, Purpose.UPLOAD, stage.firmware)
                sent = upload(session, identity, parcel, stage, Wishes(autostart=True))
                candidate = Candidate(sent.held, NEW, sent.upload)
                start_and_prove(session, identity, candidate, 0.05, steps.extend)
        except MovingCapError:
            succeeded = False
        else:
            # On a loaded machine a second answer can be late too. That is reported as such.
            succeeded = "NOT confirmed" not in steps[-1]
        finally:
            session.close_console()
        running, memory = sim.running, sim.sim.memory
        assert memory.script in (EMPTY_SCRIPT, NEW.data), step
        assert not running or sim.server.drive.script.source.data in (OLD, NEW.data), step
        if succeeded:
            assert running, step
            assert sim.server.drive.script.source.data == memory.script == NEW.data, step
            assert memory.parameters[at.AUTOSTART] == 1, step
    return succeeded, next(messages)


@pytest.mark.parametrize("fault", [drop, stall, truncate, corrupt])
def test_no_wrong_success_and_no_bad_script_stored(fault, few_parameters):
    succeeded, steps = attempt(fault, None, timeout=60)
    assert succeeded
    assert steps > 20
    with ThreadPoolExecutor(8) as pool:
        outcomes = [each for each, _ in pool.map(lambda n: attempt(fault, n), range(steps))]
    assert not all(outcomes)


def test_a_late_backlog_is_not_taken_for_this_run(sim):
    """The backlog arrives only after the start, in the drive's mixed line ends."""
    datagrams = [
        b"code: starting, script id: old\n",
        b'\rTraceback (most recent call last):\r\n  File "<stdin>", line 1\r\nValueError: old\r\n',
        b"code: starting, script id: idle\n\rcode: execute, script id: idle\n\rid",
        b"ling\r\n",
    ]
    sim.upload(IDLE)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind((HOST, 0))

        def answer_late():
            _, sender = udp.recvfrom(10)
            wait_for(lambda: sim.running)
            for datagram in datagrams:
                udp.sendto(datagram, sender)

        thread = threading.Thread(target=answer_late)
        thread.start()
        target = Target(HOST, sim.http_port, sim.refgo_port, udp.getsockname()[1])
        with DriveSession(target, say=print, warn=print) as session:
            started = session.start(NEW, None)
            started.follow(60, until=lambda: "idling" in started.transcript.output)
            assert started.running()
        session.close_console()
        thread.join()
    assert (started.death, list(started.transcript.output)) == (None, ["idling"])


def test_a_start_before_the_upload_is_not_taken_for_this_one():
    transcript = Transcript()
    transcript.add(["code: execute, script id: old", "code: upload complete, script id: new"])
    assert (transcript.step, list(transcript.output)) == (None, [])
