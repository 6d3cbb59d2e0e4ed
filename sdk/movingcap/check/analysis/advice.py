"""What to write instead of something that the drive lacks."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import NamedTuple

from movingcap_shim.device.firmware import FIRMWARES, Firmware, first_newer


def _table(entries: dict[str, str]) -> dict[str, str]:
    return {name: advice for names, advice in entries.items() for name in names.split()}


_WHOLE_NUMBERS = "Use whole numbers in a smaller unit."
BUILTINS = _table(
    {
        "float complex": _WHOLE_NUMBERS,
        "set frozenset": "Use a list, a tuple or the keys of a dict.",
        "bytearray memoryview": "Collect the values in a list, and convert it with bytes(...).",
        "property": "Write plain methods, and call them.",
        "format": 'Use "{:...}".format(value).',
        "vars": "Keep the values in a dict.",
        "delattr": "Use del.",
        "ascii": "Use repr.",
        "compile": "Give the text to eval or exec.",
        "input": "Take commands through refgo or mcnet.",
        "NotImplemented": "Return False, or raise TypeError.",
        "slice": "Use indexes.",
        "exit quit": "Use sys.exit().",
        "help breakpoint aiter anext __file__ __doc__": "Remove it.",
        """TimeoutError IOError EnvironmentError ConnectionError PermissionError BrokenPipeError
        ConnectionResetError ConnectionRefusedError ConnectionAbortedError BlockingIOError
        FileNotFoundError FileExistsError InterruptedError IsADirectoryError NotADirectoryError
        ChildProcessError ProcessLookupError""": "Use OSError, or define the class yourself.",
        "ModuleNotFoundError": "Use ImportError.",
        "UnicodeError UnicodeDecodeError UnicodeEncodeError": "Use ValueError.",
        "UnboundLocalError": "Use NameError.",
        """Warning UserWarning RuntimeWarning DeprecationWarning FutureWarning RecursionError
        FloatingPointError BufferError SystemError ReferenceError StopAsyncIteration
        ExceptionGroup ResourceWarning SyntaxWarning ImportWarning UnicodeWarning BytesWarning
        PendingDeprecationWarning EncodingWarning
        TabError""": "Use Exception, or define the class yourself.",
    }
)
MODULES = _table(
    {
        "math cmath decimal fractions statistics": _WHOLE_NUMBERS,
        "struct ustruct": "Use int.to_bytes and int.from_bytes.",
        "collections ucollections dataclasses array": "Use a list, a dict or a small class.",
        "json ujson re ure": "Take text apart with split, find and int.",
        "socket usocket select network": "Use mcnet.",
        "datetime": "Measure time with time.ticks_ms and time.ticks_diff.",
        "typing __future__": "Remove the import: annotations are never evaluated.",
        "enum": "Use plain constants.",
        "logging": "Use print.",
        "traceback": "Use sys.print_exception.",
        "machine pyb": "Use mcdrive for inputs, outputs and motion.",
        "threading _thread asyncio uasyncio": "Poll everything in one loop.",
        "os uos io uio pathlib": "The drive has no files.",
    }
)
_PADDING = 'Pad with a format, such as "{:>8}".format(text) or "%05d" % number.'
SOCKET_METHODS = _table(
    {
        "send sendall sendto": "Use write.",
        "recv recvfrom": "Use read.",
        "accept bind connect listen": "It connects by itself. Test is_connected().",
        "settimeout setblocking": "read never waits. set_line_mode sets the timeout of readline.",
    }
)
ATTRIBUTES = _table(
    {
        "encode": 'Use bytes(text, "utf-8").',
        "decode": 'Use str(data, "utf-8").',
        "zfill ljust rjust center": _PADDING,
        "title capitalize casefold swapcase istitle": "Use upper or lower.",
        "isalnum isnumeric isdecimal isascii isidentifier isprintable": "Use isdigit or isalpha.",
        "removeprefix removesuffix maketrans translate expandtabs": "Use replace.",
        "format_map": "Use format(**values).",
        "hex": 'Use "".join("%02x" % byte for byte in data).',
        "fromhex": "Write a bytes literal, or convert each pair with int(pair, 16).",
        "partition rpartition": "Use split(separator, 1) or rsplit(separator, 1).",
        "splitlines": 'Use split("\\n").',
        "bit_length": "Use len(bin(number)) - 2.",
        "bit_count": 'Use bin(number).count("1").',
        "to_bytes": "Convert the value with int(...) first.",
        "__name__ __qualname__": "Keep the name in a string, or print the object itself.",
        "__class__": "Use type(value).",
        "__dict__": "Use getattr and setattr, or keep the values in a dict.",
        "__doc__ __module__ __bases__ __mro__": "Keep what you need in a variable.",
        "errno": "Use args[0].",
        "strerror": "Use args.",
        "__cause__ __context__ __traceback__ with_traceback": "Use sys.print_exception.",
        "tobytes": "Use bytes(array).",
        "tolist": "Use list(array).",
        "frombytes fromlist": "Use extend with bytes, or append in a loop.",
        "_replace _fields _asdict _make": "Build a new tuple, and keep the names in a constant.",
    }
)
MODULE_MEMBERS = _table(
    {
        "time monotonic perf_counter time_ns monotonic_ns perf_counter_ns ticks_cpu clock": (
            "Use time.ticks_ms or time.ticks_us, with time.ticks_diff."
        ),
        "localtime gmtime mktime strftime": "The drive has no calendar.",
        "maxsize": "Use 2147483647.",
        "error Error": "Catch ValueError.",
        "crc32 crc_hqx": "Compute the checksum in a loop.",
        "b2a_hex a2b_hex": "Use hexlify and unhexlify.",
        "iter_unpack": "Use unpack_from in a loop.",
        "Struct": "Use pack and unpack with the format.",
        "deque": "Use a list.",
        "defaultdict Counter": "Use dict.get or dict.setdefault.",
        "OrderedDict": "Use a list of pairs.",
    }
)
NOT_DEFINED = "{} is not defined."
NO_KEY = "A list or a dict cannot be a key. Use a tuple."
_ORDER = 'Pass "little" or "big", and all arguments by position.'


class _Hint(NamedTuple):
    functions: str
    """Their names, or nothing for all."""
    failure: str
    """A part of the exception's name or text."""
    advice: str


_CALL_HINTS = (
    _Hint("print", "keyword", "It has only sep and end."),
    _Hint("to_bytes from_bytes", "argument", _ORDER),
    _Hint("", "keyword", "Pass the arguments by position."),
    _Hint(
        "", "'str' object to bytes", 'With bytes, write b"...", or use str(data, "utf-8") first.'
    ),
    _Hint("", "'bytes' object to str", 'Convert the bytes with str(data, "utf-8").'),
    _Hint("array", "TypeError", 'It takes a code and integers, as in array("B", [0] * 16).'),
    _Hint("array", "typecode", "Use one of b B h H i I l L q Q."),
    _Hint("", "typecode", "Use the codes b B h H i I l L q Q and s after < or >, with no spaces."),
    _Hint("next", "positional", "Catch StopIteration, or use a for loop."),
    _Hint("next", "iterator", "Make one with iter(...)."),
    _Hint("iter", "positional", "Use a while loop."),
    _Hint("len reversed", "dict_view", "Use the dict itself, or convert with list(...)."),
    _Hint("len reversed", "iterator", "Convert it with list(...)."),
    _Hint("len reversed", "generator", "Convert it with list(...)."),
    _Hint("round", "NotImplementedError", "Round with // and *."),
    _Hint("pow", "NotImplementedError", "Use pow(a, b) % m, or a loop."),
    _Hint("pow", "negative", "Divide with // by the positive power."),
    _Hint("chr", "ValueError", "Write the character itself."),
    _Hint("ord", "length", "It takes one byte, and a character beyond ASCII has several."),
    _Hint("ord", "'int'", "An item of bytes is an integer already."),
    _Hint("range", "OverflowError", "Count in a while loop."),
    _Hint("bytes", "'int'", "If the length is a big integer, pass int(str(length))."),
    _Hint("bytes", "TypeError", 'It takes a length, integers, or a text and "utf-8".'),
    _Hint("bytes", "range", "A byte takes 0 to 255. Mask the values with & 0xFF."),
    _Hint("slice", "TypeError", "Write the slice in [ ]."),
    _Hint("startswith endswith", "Error", "Test one text at a time, with no end index."),
    _Hint("find rfind index rindex count", "'int'", "Search bytes for bytes([number])."),
    _Hint("index", "ValueError", "Test with `in` first."),
    _Hint("rsplit", "NotImplementedError", 'Name the separator, as in rsplit(" ", n).'),
    _Hint("join", "join expects", "Convert each item."),
    _Hint("encode", "number of arguments", "Bytes need no encoding."),
    _Hint("from_bytes", "buffer", "Convert the value with bytes(...)."),
    _Hint("namedtuple", "TypeError", 'Pass a list of names, as in ["x", "y"].'),
    _Hint("pack_into", "buffer protocol", "It writes only into an array. Otherwise use pack."),
    _Hint("extend", "buffer protocol", "An array takes bytes or an array. Or append in a loop."),
    _Hint("format", "format character", "Use %d, %s or %x, and %% for a % sign."),
    _Hint("format", "braces", "Write {{ and }} for plain braces."),
    _Hint("format", "NotImplementedError", "Pass the item or attribute itself."),
    _Hint("format", "alignment", "Pad a text with zeros as in {:0>5}."),
    _Hint("format", "IndexError", "It has more fields than values."),
    _Hint("format", "more arguments", "Give a value for each field, and write %% for a % sign."),
    _Hint("format", "conversion", "Use !r or !s."),
    _Hint("format", "specifier", "It groups digits only with a comma."),
    _Hint("__init__", "TypeError", "Remove the call."),
)
"""The first that fits is given."""


def for_call(function: str, failure: str) -> str:
    for hint in _CALL_HINTS:
        if hint.failure in failure and function in (hint.functions.split() or [function]):
            return hint.advice
    return ""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    spellings = {_plain(each): each for each in sorted(known)}
    close = get_close_matches(_plain(name), spellings, n=1, cutoff=0.7)
    return f"Did you mean {spellings[close[0]]}?" if close else ""


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def cure(firmware: Firmware, works_on: Callable[[Firmware], bool]) -> str:
    """A sentence that names the newer firmwares on which something works, if there are any."""
    if not (first := first_newer(firmware, works_on)):
        return ""
    names = list(FIRMWARES)
    return (
        f"It works on newer firmware (--firmware {' or '.join(names[names.index(first.name) :])})."
    )


def sentences(*parts: str | None) -> str:
    return " ".join(filter(None, parts))
