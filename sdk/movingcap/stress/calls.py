"""What each of a script's calls means to an observer: an act, or a reading."""

from collections.abc import Sequence

from movingcap.report.lines import shorten
from movingcap.running.notation import format_bytes
from movingcap.stress.story import Act, Medium, Outlet, Sign
from movingcap_shim.device import addresses as at
from movingcap_shim.refgo.codec import MalformedCommand, parse_command
from movingcap_shim.runtime.modules.mcnet import socket_of

Meaning = Act | Sign | None

CLOCKS = frozenset({"time.ticks_ms", "time.ticks_us", "sys.time"})
SLEEPS = frozenset(
    {"time.sleep", "time.sleep_ms", "time.sleep_us", "sys.wait", "sys.cycle_time_ms"}
)

_MAX_ARGUMENT = 200


def _table(prefix: str, *rows: tuple[Act | Sign, str]) -> dict[str, Act | Sign]:
    return {prefix + name: meaning for meaning, names in rows for name in names.split()}


# Outputs are missing here: the drive itself announces when one changes.
_FUNCTIONS = _table(
    "mcdrive.",
    (Act.MOTION, "GoPosAbs GoPosRel GoVel GoHome ContinueMotion"),
    (Act.STOP, "StopMotion PowerQuit"),
    (Act.MESSAGE, "SendEmcyMsg"),
    (Act.SETTING, "EnableDrive WriteControl StorePermanent ResetToFactory"),
    (Act.SETTING, "SetTargetPos SetPosVel SetAcc SetDec SetTorque SetOpMode"),
    (Sign.READY, "ChkReady ChkEnabled ChkMoving"),
    (Sign.STATUS, "ReadStatusword"),
    (Sign.ERROR, "ChkError ChkMfrStatus"),
    (Sign.POSITION, "GetActualPos"),
) | _table("", (Act.MESSAGE, "refgo.write mcnet.McNet.write"))
_COMMANDS = _table(
    "",
    (Act.MOTION, "G GW REF JP JN RR CM"),
    (Act.STOP, "SM PQ"),
    (Act.SETTING, "PWC PO WA SP AC DE ACV RW WT"),
    (Sign.STATUS, "TS TPSR"),
    (Sign.POSITION, "TP"),
)
_OBJECTS: dict[object, Sign] = {
    at.STATUSWORD: Sign.STATUS,
    **dict.fromkeys((at.VELOCITY, at.VELOCITY_DEMAND), Sign.READY),
    **dict.fromkeys((at.POSITION, at.POSITION_INCREMENTS, at.FOLLOWING_ERROR), Sign.POSITION),
    **dict.fromkeys((at.ERROR_CODE, at.ERROR_REGISTER, at.STATUS_REGISTER), Sign.ERROR),
    **dict.fromkeys((at.ERROR_COUNT, *at.ERROR_HISTORY), Sign.ERROR),
}

WATCHED = frozenset({*_FUNCTIONS, "mcdrive.ReadObject", "mcdrive.WriteObject", "refgo.cmd"})


def interpret(name: str, arguments: Sequence[object]) -> Meaning:
    """None also for a call that is about to fail."""
    if name in _FUNCTIONS:
        return _FUNCTIONS[name]
    match name, arguments:
        case "mcdrive.ReadObject", (int(index), int(sub)):
            return _OBJECTS.get((index, sub))
        case "mcdrive.WriteObject", (int(index), int(sub), _):
            return _writing((index, sub))
        case "refgo.cmd", (str() | bytes() as text,):
            return _refgo(_as_text(text))
    return None


def _writing(address: at.Address) -> Meaning:
    if address == at.DIGITAL_OUTPUTS:
        return None
    if address == at.TARGET_VELOCITY:
        return Act.MOTION
    return Act.MESSAGE if address[0] in at.USER_INDEXES else Act.SETTING


def _refgo(text: str) -> Meaning:
    try:
        command = parse_command(text)
    except MalformedCommand:
        return None
    if command and command.address:
        return _OBJECTS.get(command.address) if command.name == "OR" else _writing(command.address)
    return _COMMANDS.get(command.name) if command else None


def object_written(name: str, arguments: Sequence[object]) -> at.Address | None:
    match name, arguments:
        case "mcdrive.SetPosVel", _:
            return at.PROFILE_VELOCITY
        case "mcdrive.WriteObject", (int(index), int(sub), _):
            return int(index), int(sub)
        case "refgo.cmd", (str() | bytes() as text,):
            command = parse_command(_as_text(text))
            return command.address if command and command.name == "OW" else None
    return None


def outlet_of(name: str, arguments: Sequence[object]) -> tuple[Outlet, bytes]:
    """Where a call that `interpret` takes for a message sends it, and the bytes of a reply."""
    data = b""
    if arguments and isinstance(arguments[-1], str | bytes | bytearray):
        data = _as_text(arguments[-1]).encode("latin-1", "replace")
    if name == "refgo.write":
        return Outlet(Medium.REFGO), data
    if name == "mcnet.McNet.write":
        endpoint, _ = socket_of(arguments[0])
        port, role = (endpoint.port, endpoint.role) if endpoint else (0, None)
        return Outlet(Medium.SOCKET, port, role=role), data
    if address := object_written(name, arguments):
        return Outlet(Medium.OBJECT, *address), b""
    return Outlet(Medium.EMERGENCY), b""


def _as_text(value: str | bytes | bytearray) -> str:
    return value if isinstance(value, str) else value.decode("latin-1")


def describe(name: str, arguments: Sequence[object]) -> str:
    """The call as the script might have written it."""
    shown = [_argument(each) for each in arguments if isinstance(each, int | str | bytes)]
    if name == "mcdrive.WriteObject":
        shown[0] = f"0x{arguments[0]:04X}"
    return f"{name.rpartition('.')[2]}({', '.join(shown)})"


def _argument(value: int | str | bytes) -> str:
    if isinstance(value, int):
        return str(int(value))
    data = _as_text(value).encode("latin-1", "replace")
    return f'"{shorten(format_bytes(data), _MAX_ARGUMENT)}"'
