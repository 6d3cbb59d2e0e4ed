"""Experiments on how the drive's ports answer. No script runs meanwhile."""

import socket
import time
from contextlib import closing, suppress
from statistics import median

from movingcap.deploy import signals
from movingcap.deploy.profiling.bench import NO_CONSOLE, Bench
from movingcap.deploy.profiling.unknown import Unknown, neither_reading
from movingcap_shim.device import addresses as at
from movingcap_shim.errors import UnreachableError
from movingcap_shim.refgo.client import HungUpError, RefGoClient, UnknownCommandError
from movingcap_shim.refgo.codec import FAILURE
from movingcap_shim.sim.clock import SECOND

_AT_ONCE, _LATE, _NEVER = 0.5, 1.0, 4.0
"""Seconds until the backlog begins."""
_SECOND_PROMPT = 0.3
_TRIES = 3
_ROUND_TRIPS = 21


def http_redirect(bench: Bench) -> bool:
    bench.session.stop_script()
    return bench.drive.page_redirected


def double_prompt(bench: Bench) -> bool:
    # Our client hides the prompts. It makes room first, as the drive may serve only one.
    bench.drive.close()
    for _ in range(_TRIES):
        signals.check()
        if reply := _raw_reply(bench, b"TP\r"):
            prompts = len(reply) - len(reply.rstrip(b">"))
            if prompts not in (1, 2):
                raise neither_reading(f"an answer ended in {prompts} prompts")
            return prompts == 2
        time.sleep(_AT_ONCE)
    raise Unknown("a new RefGo connection got no answer")


def _raw_reply(bench: Bench, request: bytes) -> bytes:
    """Empty unless it has a prompt."""
    target, reply = bench.session.target, b""
    deadline = time.monotonic() + bench.drive.timeout
    # The silence after the prompt ends this by a timeout.
    with (
        suppress(OSError),
        socket.create_connection((target.host, target.refgo_port), bench.drive.timeout) as link,
    ):
        link.sendall(request)
        while time.monotonic() < deadline and (more := link.recv(4096)):
            reply += more
            if b">" in reply:
                link.settimeout(_SECOND_PROMPT)
    return reply if b">" in reply else b""


def one_refgo_client(bench: Bench) -> bool:
    drive, target = bench.drive, bench.session.target
    for _ in range(_TRIES):
        drive.read(at.STATUSWORD)
        with closing(RefGoClient(target.host, target.refgo_port, timeout=drive.timeout)) as second:
            try:
                second.read(*at.STATUSWORD)
            except HungUpError:
                continue
            except UnreachableError:
                raise neither_reading("a second client was neither served nor hung up on") from None
            if not drive.refgo.connected:
                raise neither_reading("a second client took the place of the first")
            return False
    # Otherwise it may be the link that has hung up, and not the drive.
    if not drive.refgo.connected:
        raise neither_reading("it hung up on both clients")
    return True


def no_refgo_strings(bench: Bench) -> bool:
    try:
        answer = bench.drive.command("OR{:04X},{:X}".format(*at.SOFTWARE_VERSION), repeatable=True)
    except UnknownCommandError:
        return True
    text = (answer or "").rpartition(",")[2].strip()
    if text.count(".") >= 2:
        return False
    if not text or text.upper().startswith(FAILURE):
        return True
    raise neither_reading("100Ah was answered with something other than a version")


def late_backlog(bench: Bench) -> bool:
    """After a script has run, so that there is a backlog. A busy PC can only make it look later."""
    if bench.is_deaf:
        raise Unknown(NO_CONSOLE)
    delays = []
    for _ in range(2):
        began, console = time.monotonic(), bench.session.listen()
        while not console.heard and time.monotonic() - began < _NEVER:
            signals.check()
            console.read(_AT_ONCE / 5)
        if not console.heard:
            raise Unknown("the console sent no backlog")
        delays.append(time.monotonic() - began)
        if delays[-1] < _AT_ONCE:
            return False
    if min(delays) < _LATE:
        raise neither_reading(f"the backlog began after {min(delays):.1f} s")
    return True


def round_trip(bench: Bench) -> dict[str, int]:
    def once() -> float:
        began = time.perf_counter()
        bench.drive.read(at.STATUSWORD)
        return time.perf_counter() - began

    return {"refgo_round_trip_us": round(median(once() for _ in range(_ROUND_TRIPS)) * SECOND)}
