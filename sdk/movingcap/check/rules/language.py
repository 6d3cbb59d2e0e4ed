"""Language: the line raises an exception when it runs."""

from movingcap.check.rules.rule import error, warning

DIVISION = error(
    "MC201",
    "true-division",
    """The drive has no `/` operator. `//` rounds down, so multiply first, and mind that `-7 // 2`
    is -4. With a big integer (see MC404), `/` raises nothing and gives the tuple
    `divmod(a, b)`.""",
    "print(100 / 360 * 4096)",
    "print(100 * 4096 // 360)",
    "--fix --unsafe-fixes",
)
MISSING_BUILTIN = error(
    "MC202",
    "missing-builtin",
    """The drive lacks this builtin. Among the missing are `float`, `set`, `bytearray`, `property`,
    `format` and the subclasses of `OSError`. In an `except` clause, the name fails only once an
    exception reaches it.""",
    'raise TimeoutError("homing")',
    'raise OSError("homing")',
)
UNDEFINED_NAME = error(
    "MC203",
    "undefined-name",
    "The name has no value when the line runs.",
    "LIMIT = const(500)",
    "from micropython import const\nLIMIT = const(500)",
)
MISSING_MODULE = error(
    "MC204",
    "missing-module",
    """The drive lacks this module. It has `mcdrive`, `refgo`, `mcnet`, `sys`, `time`, `gc` and
    `micropython`; `extended` adds `ustruct` and `collections`, and `v13` also `struct`, `array`
    and `binascii`. Your own modules beside the script are fine,
    since `build` and `upload` join them.""",
    "import math\nprint(math.pow(2, 8))",
    "print(2**8)",
)
MISSING_ATTRIBUTE = error(
    "MC205",
    "missing-attribute",
    """The value lacks this method or attribute on the drive. Strings have few methods, and there
    is no `errno`. `__class__`, `__dict__` and a class's `__name__` come with `v13`.""",
    "print(str(42).zfill(5))",
    'print("%05d" % 42)',
)
ENCODE = error(
    "MC206",
    "encode-decode",
    "Before `v13`, the drive has no `encode` and `decode`. `bytes` and `str` do the same job.",
    'print("TP".encode())',
    'print(bytes("TP", "utf-8"))',
    "--fix",
)
BUILTIN_ARGUMENTS = error(
    "MC207",
    "builtin-arguments",
    """The drive's builtin does not take these arguments. Most take no keywords, and several lack
    an optional argument, as in `next(it, default)` and `round(x, n)`.""",
    'print(int("607A", base=16))',
    'print(int("607A", 16))',
)
OPERATOR = error(
    "MC208",
    "unsupported-operator",
    """The operator does not work on these values. The drive also lacks `*=` on lists and strings,
    `|` on dicts, and most operator methods of your own classes.""",
    "window = [0]\nwindow *= 8",
    "window = [0]\nwindow = window * 8",
)
FORMAT = error(
    "MC209",
    "bad-format",
    """The format fails on the drive. It has no float formats, no `{0[0]}` or `{a.b}` fields, and
    no `_` or `!a`.""",
    'print("%.3f mm" % 1500)',
    'print("%d.%03d mm" % divmod(1500, 1000))',
)
VALUE = error(
    "MC210",
    "unsupported-value",
    """The drive refuses this value. Examples are a negative exponent, `chr` above 255, a range
    object beyond 32 bits, a stepped slice of a string, and the `ustruct` codes `x`, `?` and
    `c`.""",
    "print(12345 * 10**-3)",
    "print(12345 // 10**3)",
)
GENERATOR_RETURN = error(
    "MC211",
    "generator-return",
    """A generator that returns a value lets `StopIteration` escape from `list`, `sum` and their
    like. A `for` loop is not affected.""",
    'def steps():\n    yield 1\n    return "done"\nprint(list(steps()))',
    "def steps():\n    yield 1\nprint(list(steps()))",
)
CONTINUE_IN_FINALLY = error(
    "MC212",
    "continue-in-finally",
    """`continue` inside `finally` raises an exception or crashes the interpreter. `break` there
    also leaves the next `try` around the loop, and is a warning.""",
    "for n in (1, 2):\n    try:\n        print(n)\n    finally:\n        continue",
    "for n in (1, 2):\n    try:\n        print(n)\n    except OSError:\n        pass",
)
WRONG_CALL = error(
    "MC213",
    "wrong-call",
    "The call does not fit the script's own function, or the value cannot be called.",
    "def move(pos, speed):\n    print(pos, speed)\nmove(100)",
    "def move(pos, speed):\n    print(pos, speed)\nmove(100, 50)",
)
CERTAIN_EXCEPTION = error(
    "MC214",
    "certain-exception",
    """The script's own values make this line raise. The checker follows constants through
    variables, calls and short loops, and runs the start of the script. A `raise` of your own
    that every run gets to behind a condition is a warning.""",
    "speeds = (100, 200)\nprint(speeds[2])",
    "speeds = (100, 200)\nprint(speeds[1])",
)
TYPE_CHECK = warning(
    "MC215",
    "type-check",
    """mypy, working on the drive's types, finds that this line contradicts an annotation, or fails
    for the annotated type. The drive ignores annotations, so either may be the mistake. mypy runs
    only on a program that has annotations; the library has them.""",
    'def report(position: int):\n    print("at " + position)',
    'def report(position: int):\n    print("at %d" % position)',
)
UNJOINABLE = error(
    "MC216",
    "cannot-join",
    """The script's files cannot be joined into the one that the drive takes. Causes are imports in
    a circle, a module used as a value, `__import__`, and a name that a module lacks. That
    includes `mcnames`, which has only the pins and objects that the project file names.""",
    "",
    "",
)
