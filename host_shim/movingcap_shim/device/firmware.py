"""What each firmware's MicroPython has. The runtime, the checker and the stubs all read this."""

from collections.abc import Mapping
from dataclasses import dataclass

TICKS_PERIOD = 1 << 29
SMALL_INT_LIMIT = 1 << 29
"""Small integers run from -SMALL_INT_LIMIT to SMALL_INT_LIMIT - 1."""
MACHINE_INT_MAX = (1 << 31) - 1
"""A C function takes values within plus or minus this."""
LARGEST_KNOWN_SCRIPT = 20_321
"""Bytes in the largest script that is known to run."""


@dataclass(frozen=True, eq=False)
class Firmware:
    name: str
    slices: bool
    builtins: frozenset[str]
    methods: Mapping[str, frozenset[str]]
    """The attributes of each built-in type."""
    modules: Mapping[str, frozenset[str]]
    """The names in each module that a script can import."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_BUILTINS = _names(
    """
    __build_class__ __import__ __repl_print__ ArithmeticError AssertionError AttributeError
    BaseException EOFError Ellipsis Exception GeneratorExit ImportError IndentationError
    IndexError KeyError KeyboardInterrupt LookupError MemoryError NameError NotImplementedError
    OSError OverflowError RuntimeError StopIteration SyntaxError SystemExit TypeError ValueError
    ZeroDivisionError abs all any bin bool bytes callable chr classmethod dict dir divmod
    enumerate eval exec filter getattr globals hasattr hash hex id int isinstance issubclass
    iter len list locals map max min next object oct open ord pow print range repr reversed
    round setattr sorted staticmethod str sum super tuple type zip
    """
)
_TEXT_METHODS = _names(
    """
    count endswith find format index isalpha isdigit islower isspace isupper join lower lstrip
    replace rfind rindex rsplit rstrip split startswith strip upper
    """
)
_MCDRIVE = _names(
    """
    WriteObject ReadObject WriteControl ReadStatusword EnableDrive PowerQuit StopMotion
    ContinueMotion GoPosAbs GoPosRel GoVel GoHome SetTargetPos SetPosVel SetAcc SetDec SetTorque
    SetOpMode GetOpMode GetActualPos ChkIn SetOut ClearOut ChkReady ChkEnabled ChkMoving ChkError
    ChkMfrStatus StorePermanent ResetToFactory SendEmcyMsg
    """
)
_SYS = _names(
    """
    version version_info implementation platform byteorder stdin stdout stderr exit
    print_exception exc_info time wait cycle_time_ms
    """
)
_TIME = _names("sleep sleep_ms sleep_us ticks_ms ticks_us ticks_add ticks_diff")

BASE = Firmware(
    name="base",
    slices=False,
    builtins=_BUILTINS,
    methods={
        "str": _TEXT_METHODS,
        "bytes": _TEXT_METHODS,
        "list": _names("append clear copy count extend index insert pop remove reverse sort"),
        "tuple": _names("count index"),
        "dict": _names(
            "__delitem__ __getitem__ __setitem__ clear copy fromkeys get items keys pop popitem "
            "setdefault update values"
        ),
        "int": _names("from_bytes to_bytes"),
        "range": frozenset(),
        "object": frozenset(),
    },
    modules={
        "builtins": _BUILTINS,
        "mcdrive": _MCDRIVE,
        "drive": _MCDRIVE,
        "refgo": _names("cmd open read write close"),
        "mcnet": _names("McNet"),
        "sys": _SYS,
        "time": _TIME,
        "utime": _TIME,
        "gc": _names("collect disable enable isenabled mem_alloc mem_free threshold"),
        "micropython": _names("const heap_lock heap_unlock mem_info opt_level qstr_info stack_use"),
    },
)

_EXTENDED_BUILTINS = _BUILTINS | {"slice"}
_EXTENDED_TEXT_METHODS = _TEXT_METHODS | _names("partition rpartition splitlines")

EXTENDED = Firmware(
    name="extended",
    slices=True,
    builtins=_EXTENDED_BUILTINS,
    methods={**BASE.methods, "str": _EXTENDED_TEXT_METHODS, "bytes": _EXTENDED_TEXT_METHODS},
    modules={
        **BASE.modules,
        "builtins": _EXTENDED_BUILTINS,
        "ustruct": _names("calcsize pack pack_into unpack unpack_from"),
        "collections": _names("namedtuple"),
    },
)

FIRMWARES = {firmware.name: firmware for firmware in (BASE, EXTENDED)}
DEFAULT_FIRMWARE = BASE
