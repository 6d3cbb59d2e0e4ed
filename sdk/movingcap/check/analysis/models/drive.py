"""`mcdrive`, `refgo`, `mcnet` and the clocks."""

import ast
import re
from itertools import pairwise

from movingcap.check.analysis import advice
from movingcap.check.analysis.machine import Arguments, Call, Machine
from movingcap.check.analysis.models import dictionary
from movingcap.check.analysis.natives import models
from movingcap.check.analysis.templates import NUMBER_HOLE, TEXT_HOLE, pattern_of
from movingcap.check.analysis.values import (
    ANYTHING,
    BYTES,
    INT,
    NONE,
    NOTHING,
    STR,
    UNKNOWN,
    Socket,
    Some,
    Value,
    const,
    integer,
    integers,
    is_a,
    join_all,
    one,
    only,
    some,
    text,
    text_of,
)
from movingcap.check.problem import readable
from movingcap.check.rules import api, logic, objects
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import TICKS_PERIOD
from movingcap_shim.refgo.codec import COMMAND_NAMES, Command, MalformedCommand, parse_command

_SETTERS = {
    "WriteControl": at.CONTROLWORD,
    "SetTargetPos": at.TARGET_POSITION,
    "SetPosVel": at.PROFILE_VELOCITY,
    "SetAcc": at.ACCELERATION,
    "SetDec": at.DECELERATION,
    "SetTorque": at.MAX_CURRENT,
    "SetOpMode": at.MODE,
}
_REFGO_SETTERS = {"ACV": at.JERK, "REF": at.HOMING_METHOD}
_SWITCHES_ON = ("G", "GW", "REF", "JP", "JN", "RR", "PWC")
_OLD_FORMS = {
    ("refgo.open", 2): "refgo.open(1)",
    ("refgo.read", 2): "refgo.read()",
    ("refgo.write", 3): "refgo.write(text)",
}


def modernised(call: Call) -> Call:
    """A call in the form of October 2025, as today's."""
    if not (current := _OLD_FORMS.get((call.name, call.count))):
        return call
    message = f"These are the arguments of the firmware of October 2025. Write {current}."
    call.m.warn(api.OLD_REFGO, call.node, message)
    kept = {"open": [const(1)], "read": [], "write": [call.arg(2)]}[call.short_name]
    return Call(call.m, call.name, Arguments(kept, call.arguments.keywords), call.node)


def _access(call: Call, address: Address, written: Value | None) -> None:
    dictionary.check_access(call, const(address[0]), const(address[1]), written)


@models("mcdrive.ReadObject mcdrive.WriteObject")
def _object(call: Call) -> None:
    written = call.arg(2) if call.short_name == "WriteObject" else None
    dictionary.check_access(call, call.arg(0), call.arg(1), written)


@models(" ".join(f"mcdrive.{name}" for name in _SETTERS))
def _setter(call: Call) -> None:
    _access(call, _SETTERS[call.short_name], call.arg(0))


@models("mcdrive.GoHome")
def _go_home(call: Call) -> None:
    _access(call, at.HOMING_METHOD, call.arg(0))


@models("mcdrive.GoVel")
def _go_at(call: Call) -> None:
    dictionary.check_velocity_mode(call)


@models("mcdrive.ChkIn mcdrive.SetOut mcdrive.ClearOut")
def _pin(call: Call) -> None:
    dictionary.check_pin(call, "input" if call.short_name == "ChkIn" else "output", call.arg(0))


@models("mcdrive.ChkMfrStatus")
def _status_bit(call: Call) -> None:
    if (bits := integers(call.arg(0))) and not any(0 <= bit <= 15 for bit in bits):
        message = f"ChkMfrStatus takes the number of a bit, 0 to 15, and not {bits[0]}."
        call.m.warn(objects.VALUE, call.node, message)


@models("mcdrive.ChkEnabled")
def _chk_enabled(call: Call) -> None:
    message = (
        "Despite its name, ChkEnabled returns the same as ChkReady. "
        "Test ReadStatusword() & 0x6F == 0x27."
    )
    call.m.warn(api.CHK_ENABLED, call.node, message)


@models("refgo.open")
def _tap(call: Call) -> None:
    if (mode := integer(call.arg(0))) not in (None, 1, 2, 3):
        call.m.warn(api.REFGO_COMMAND, call.node, f"refgo.open takes 1, 2 or 3, not {mode}.")


@models("refgo.cmd")
def _refgo(call: Call) -> Value:
    m, line = call.m, text(call.arg(0))
    if line is None:
        m.use("enable", call.node)
        m.use("move", call.node)
        if not any(text_of(atom) for atom in call.arg(0)):
            m.use("fault check", call.node)
        if atom := only(call.arg(0)):
            _check_pattern(call, pattern_of(atom))
        return UNKNOWN
    if not (command := _parsed(call, line, line)):
        return UNKNOWN
    _check_command(call, command)
    return INT if command.name in ("TS", "TP", "TPSR") else STR | NONE


def _check_pattern(call: Call, pattern: str) -> None:
    """Warns only if no filling makes a command."""
    shown = re.sub(f"[{NUMBER_HOLE}{TEXT_HOLE}]+", "...", pattern)
    start, is_open, _ = pattern.replace(NUMBER_HOLE, "1").partition(TEXT_HOLE)
    if is_open:
        word = re.split("[^A-Z]", start.upper())[0]
        names = COMMAND_NAMES if word == start.upper() else ()
        known = word in COMMAND_NAMES or word.startswith(("OR", "OW"))
        if known or any(name.startswith(word) for name in names):
            return
    _parsed(call, start, shown)


def _parsed(call: Call, line: str, shown: str) -> Command | None:
    """Warns if the drive would ignore the line."""
    shown = repr(readable(shown)[:40])
    try:
        if command := parse_command(line):
            return command
        word = re.match(r"[A-Za-z]*", line.strip())
        hint = advice.did_you_mean(word[0] if word else "", COMMAND_NAMES)
        message = advice.sentences(f"{shown} is no RefGo command that we know.", hint)
    except MalformedCommand as error:
        message = f"The drive ignores {shown}: {error}."
    call.m.warn(api.REFGO_COMMAND, call.m.origin(call.node), message)
    return None


def _check_command(call: Call, command: Command) -> None:
    name, value = command.name, None if command.value is None else const(command.value)
    if address := command.address or (value and _REFGO_SETTERS.get(name)):
        _access(call, address, value)
    if name in _SWITCHES_ON:
        call.m.use("enable", call.node)
    if name in _SWITCHES_ON and name != "PWC":
        call.m.use("move", call.node)
    if name in ("TS", "TPSR"):
        call.m.use("fault check", call.node)
    if name in ("JP", "JN"):
        dictionary.check_velocity_mode(call)
    elif name in ("SO", "CO", "TI") and value:
        dictionary.check_pin(call, "input" if name == "TI" else "output", value)
    elif name == "TPSR":
        message = (
            "The published firmware source reads TPSR's hexadecimal digits as decimal. "
            "Use mcdrive.ReadStatusword()."
        )
        call.m.warn(api.TPSR, call.m.origin(call.node), message)


@models("mcnet.McNet McNet.open")
def _socket(call: Call) -> Value | None:
    from movingcap_shim.runtime.network import Endpoint

    call.m.may_raise("OSError")
    if (settings := text(call.arg(call.count - 1))) is not None:
        try:
            Endpoint.parse(settings)
        except OSError:
            message = (
                f"{readable(settings)[:60]!r} is not SERVER:port, SERVER:ip:port, host:port, "
                "UDP:port or UDP:ip:port."
            )
            call.m.warn(api.SOCKET_SETTINGS, call.m.origin(call.node), message)
    return one(Socket("McNet", call.node)) if call.name == "mcnet.McNet" else None


@models("McNet.set_line_mode")
def _line_mode(call: Call) -> None:
    """Notes what reads give. Bytes are ruled out if the mode is set as the socket is opened."""
    m, modes = call.m, integers(call.arg(1))
    kinds = join_all(STR if mode > 0 else BYTES for mode in modes) or STR | BYTES
    for socket in call.arg(0):
        at_once = isinstance(socket, Socket) and _follows_at_once(m, call.node, socket.site)
        m.store.write((socket, "reads"), kinds if at_once else kinds | BYTES)


def _follows_at_once(m: Machine, later: ast.AST, earlier: ast.AST) -> bool:
    """Whether both are in neighbouring statements of one block."""
    first, second = (m.outline.enclosing(node, ast.stmt) for node in (earlier, later))
    block = getattr(m.outline.parents.get(first or earlier), "body", [])
    return isinstance(block, list) and (first, second) in pairwise(block)


@models("McNet.read McNet.readline McNet.read_until")
def _receive(call: Call) -> Value:
    store = call.m.store
    kinds = join_all(store.read((socket, "reads")) or BYTES for socket in call.arg(0))
    return NONE | kinds | (STR | BYTES if store.read((ANYTHING, "reads")) else NOTHING)


@models("sys.exit")
def _exit(call: Call) -> None:
    call.m.may_raise("SystemExit")
    call.m.last_without_return = call.node


@models("sys.time time.ticks_ms time.ticks_us")
def _clock(call: Call) -> Value:
    return some("int", call.name)


@models("time.ticks_add")
def _ticks_add(call: Call) -> Value:
    delta = integer(call.arg(1))
    if delta is not None and abs(delta) >= TICKS_PERIOD // 2:
        message = (
            f"ticks_diff cannot measure {delta:,} ticks: it turns negative at "
            f"{TICKS_PERIOD // 2:,}. Count shorter periods."
        )
        call.m.warn(logic.TICKS_SPAN, call.m.origin(call.node), message)
    clocks = frozenset(atom for atom in call.arg(0) if isinstance(atom, Some) and atom.tag)
    return clocks if is_a(clocks, "int") else INT
