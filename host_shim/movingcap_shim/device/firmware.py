"""What each firmware's MicroPython has. The runtime, the checker and the stubs all read this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

TICKS_PERIOD = 1 << 29
SMALL_INT_LIMIT = 1 << 29
"""Small integers run from -SMALL_INT_LIMIT to SMALL_INT_LIMIT - 1."""
MACHINE_INT_MAX = (1 << 31) - 1
"""A C function takes values within plus or minus this."""
LONGEST_INTERNED = 10
"""The drive keeps one copy of each literal string up to this length."""
LARGEST_KNOWN_SCRIPT = 20_321
"""Bytes in the largest script that is known to run."""


@dataclass(frozen=True, eq=False)
class Firmware:
    name: str
    version: tuple[int, int, int, int]
    """What the virtual drive reports. The third number is the release; the rest is assumed."""
    slices: bool
    cpython_compat: bool
    """MicroPython's option of that name. Apart from names in the tables below, it brings
    `__class__`, `__dict__`, a class's `__name__`, `super().__init__()` with no base class,
    keywords to `enumerate`, and a namedtuple's fields in one string."""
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
    version=(50, 0, 10, 0),
    slices=False,
    cpython_compat=False,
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
_STRUCT = _names("calcsize pack pack_into unpack unpack_from")
_COLLECTIONS = _names("namedtuple")

EXTENDED = Firmware(
    name="extended",
    version=(50, 0, 12, 0),  # Assumption A20: no release is known to be exactly this.
    slices=True,
    cpython_compat=False,
    builtins=_EXTENDED_BUILTINS,
    methods={**BASE.methods, "str": _EXTENDED_TEXT_METHODS, "bytes": _EXTENDED_TEXT_METHODS},
    modules={
        **BASE.modules,
        "builtins": _EXTENDED_BUILTINS,
        "ustruct": _STRUCT,
        "collections": _COLLECTIONS,
        "ucollections": _COLLECTIONS,
    },
)

_V13_BUILTINS = _EXTENDED_BUILTINS | {"delattr"}
_V13_TEXT_METHODS = _EXTENDED_TEXT_METHODS | _names("decode encode")
_BINASCII = _names("a2b_base64 b2a_base64 hexlify unhexlify")

V13 = Firmware(
    name="v13",
    version=(50, 0, 13, 0),
    slices=True,
    cpython_compat=True,
    builtins=_V13_BUILTINS,
    methods={
        **EXTENDED.methods,
        "str": _V13_TEXT_METHODS,
        "bytes": _V13_TEXT_METHODS,
        "object": _names("__init__ __new__"),
        "array": _names("append extend"),
    },
    modules={
        **EXTENDED.modules,
        "builtins": _V13_BUILTINS,
        "array": _names("array"),
        "binascii": _BINASCII,
        "ubinascii": _BINASCII,
        "struct": _STRUCT,
    },
)

FIRMWARES = {firmware.name: firmware for firmware in (BASE, EXTENDED, V13)}
"""From the oldest to the newest. Each has every name of the one before."""
DEFAULT_FIRMWARE = BASE
NEWEST_FIRMWARE = V13


def firmware_of_release(third_number: int) -> Firmware | None:
    """What a drive has, by the third number of 100Ah or `platver`. None if that is not known."""
    if third_number >= V13.version[2]:
        return V13
    return BASE if third_number <= BASE.version[2] else None


def first_newer(firmware: Firmware, has: Callable[[Firmware], bool]) -> Firmware | None:
    """The oldest firmware after this one that has something."""
    known = list(FIRMWARES.values())
    return next(filter(has, known[known.index(firmware) + 1 :]), None)
