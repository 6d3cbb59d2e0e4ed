"""What each of a script's calls means to an observer: an act, or a reading."""

from collections.abc import Sequence

from movingcap.report.lines import shorten
from movingcap.stress.story import Act, Sign
from movingcap_shim.device import addresses as at
from movingcap_shim.refgo.codec import MalformedCommand, parse_command
from movingcap_shim.runtime.failure import readable

Meaning = Act | Sign | None

CLOCKS = frozenset({"time.ticks_ms", "time.ticks_us", "sys.time"})
SLEEPS = frozenset(
    {"time.sleep", "time.sleep_ms", "time.sleep_us", "sys.wait", "sys.cycle_time_ms"}
)
OBJECT_WRITES = ("WriteObject(", "cmd(")
"""How the description of a message begins that stays in an object, and needs no repeating."""

_USER_OBJECTS = range(0x340B, 0x3411)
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
            return _refgo(text if isinstance(text, str) else text.decode("latin-1"))
    return None


def _writing(address: at.Address) -> Meaning:
    if address == at.DIGITAL_OUTPUTS:
        return None
    if address == at.TARGET_VELOCITY:
        return Act.MOTION
    return Act.MESSAGE if address[0] in _USER_OBJECTS else Act.SETTING


def _refgo(text: str) -> Meaning:
    try:
        command = parse_command(text)
    except MalformedCommand:
        return None
    if command and command.address:
        return _OBJECTS.get(command.address) if command.name == "OR" else _writing(command.address)
    return _COMMANDS.get(command.name) if command else None


def describe(name: str, arguments: Sequence[object]) -> str:
    """The call as the script might have written it."""
    shown = [_argument(each) for each in arguments if isinstance(each, int | str | bytes)]
    if name == "mcdrive.WriteObject":
        shown[0] = f"0x{arguments[0]:04X}"
    return f"{name.rpartition('.')[2]}({', '.join(shown)})"


def _argument(value: int | str | bytes) -> str:
    if isinstance(value, int):
        return str(int(value))
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    return '"' + shorten(readable(text), _MAX_ARGUMENT).replace("\n", "\\n") + '"'
