"""Experiments with scripts that move nothing."""

import socket
from contextlib import suppress

from movingcap.deploy.probing import PROBE, Findings, answers_of
from movingcap.deploy.profiling.bench import Bench, script
from movingcap.deploy.profiling.unknown import Unknown
from movingcap.deploy.sending import transmit
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.errors import MovingCapError, UnreachableError
from movingcap_shim.runtime.source import Source

_PASSES = 400
_SPEED_AND_HEAP = script(f"""\
import gc
gc.collect()
tell("heap", gc.mem_alloc() + gc.mem_free())
import time
import mcdrive as mc
def one_call(passes):
    began = time.ticks_us()
    for i in range(passes):
        mc.ChkIn(1)
    return time.ticks_diff(time.ticks_us(), began)
def three_calls(passes):
    began = time.ticks_us()
    for i in range(passes):
        mc.ChkIn(1)
        mc.ChkIn(1)
        mc.ChkIn(1)
    return time.ticks_diff(time.ticks_us(), began)
def best(loop, passes):
    return min(loop(passes), loop(passes), loop(passes))
tell("one", best(one_call, {_PASSES}) - best(one_call, 0))
tell("three", best(three_calls, {_PASSES}) - best(three_calls, 0))
""")
_SERVER = script("""\
import sys, mcnet
def serve(port):
    try:
        net = mcnet.McNet("SERVER:" + str(port))
    except OSError:
        return False
    if not net.is_open():
        return False
    for step in range(600):
        net.read()
        tell("link", "%d %d %d" % (port, step, int(net.is_connected())))
        sys.wait(100)
    net.close()
    return True
for port in range(15100, 15164):
    if serve(port):
        break
""")
_STEPS_TO_NOTICE = 20
"""Of the server's 100 ms. They are counted on the drive's clock, which a busy PC does not bend."""
_SHORTEST_SCRIPT = 256
_SIZE_GRAIN = 1024
_COMMENT = f"#{'.' * 62}\n"


def firmware(bench: Bench) -> Firmware:
    """By what the interpreter can do, or else by the version that the drive reports."""
    reason = "the script that tries the language's features did not report them all"
    try:
        if findings := Findings.of(bench.run(PROBE)):
            return findings.firmware
    except Unknown as silence:
        reason = str(silence)
    if reported := bench.plan.identity.firmware:
        return reported
    raise Unknown(reason)


def crlf_appended(bench: Bench) -> bool:
    """After any script was sent. Its verification has allowed for just the two readings."""
    if not (bench.sent and bench.sent.held):
        raise Unknown("the drive does not report its script's length (3500h.05h)")
    return bench.sent.held != bench.sent.upload.fingerprint


def speed_and_heap(bench: Bench) -> dict[str, int]:
    """The heap is asked for its size, and never filled."""
    told = {
        name: int(text) for name, text in bench.run(_SPEED_AND_HEAP).items() if text.isdecimal()
    }
    measured = {"heap_bytes": told["heap"]} if "heap" in told else {}
    if "one" in told and "three" in told:
        call = (told["three"] - told["one"]) / 2 / _PASSES
        measured |= {"call_us": round(call), "loop_pass_us": round(told["one"] / _PASSES - call)}
    return measured


def hidden_disconnect(bench: Bench) -> bool:
    started, patience = bench.start(_SERVER), bench.drive.timeout

    def link() -> list[int]:
        """Port, step and whether it is connected. Empty before the first report."""
        words = answers_of(started).get("link", "").split()
        return list(map(int, words)) if len(words) == 3 and "".join(words).isdecimal() else []

    started.follow(patience, until=lambda: bool(link()))
    if not link():
        raise Unknown("a script could not open an mcnet server")
    try:
        client = socket.create_connection((bench.session.target.host, link()[0]), patience)
    except OSError:
        raise Unknown("this PC could not connect to a script's mcnet server") from None
    with client:
        started.follow(patience, until=lambda: link()[2:] == [1])
        started.catch_up()
        if link()[2:] != [1]:
            raise Unknown("is_connected() did not show the client")
        last_step = link()[1] + _STEPS_TO_NOTICE

    def is_settled() -> bool:
        report = link()
        return bool(report) and (not report[2] or report[1] > last_step)

    started.follow(patience + _STEPS_TO_NOTICE / 10, until=is_settled)
    if not is_settled():
        raise Unknown("the script's reports ended too early")
    return bool(link()[2])


def script_size(bench: Bench) -> dict[str, int]:
    """Up to the length of the plan. If that does not arrive, the limit is narrowed down."""
    if not (bench.sent and bench.sent.held):
        raise Unknown("the drive does not report its script's length (3500h.05h)")
    longest, measured = bench.plan.script_size, {}
    if not _arrives(bench, longest):
        longest, refused = _SHORTEST_SCRIPT, longest
        while refused - longest > _SIZE_GRAIN:
            middle = (longest + refused) // 2
            longest, refused = (middle, refused) if _arrives(bench, middle) else (longest, middle)
        measured["refused_script_bytes"] = refused
        # Or the history would show the last one, cut short, as a stranger's script.
        transmit(bench.drive, _padded(longest), verifiable=True)
    # The refusal stands, also if there is no console to tell of a run.
    with suppress(Unknown):
        if "ran" in bench.run(_padded(longest)):
            measured["script_bytes"] = longest
    return measured


def _arrives(bench: Bench, size: int) -> bool:
    # Twice, since one damaged upload says nothing about the length.
    for _ in range(2):
        try:
            transmit(bench.drive, _padded(size), verifiable=True)
        except UnreachableError:
            raise
        except MovingCapError:
            continue
        return True
    return False


def _padded(size: int) -> Source:
    """With comments, which take no heap. Its statements come last, so it runs only if whole."""
    statement = 'tell("ran", 1)\n'
    lines, rest = divmod(size - len(script(statement).data), len(_COMMENT))
    return script(_COMMENT * lines + "\n" * rest + statement)
