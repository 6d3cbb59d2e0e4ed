"""Silent differences: the line runs, but not as on a PC."""

from movingcap.check.rules.rule import warning

ENUMERATE_START = warning(
    "MC301",
    "enumerate-start",
    """Before `v13`, `enumerate` ignores the keyword `start` and counts from 0. The repair changes
    what the script does, so it is not among the safe ones.""",
    'print(list(enumerate("ab", start=1)))',
    'print(list(enumerate("ab", 1)))',
    "--fix --unsafe-fixes",
)
RANGE_WRAP = warning(
    "MC302",
    "range-wrap",
    """The values of a range object wrap from 536,870,912 up. `for x in range(...)` is exact when
    it has no step or a literal one.""",
    "print(600000000 in range(599999990, 600000010))",
    "print(599999990 <= 600000000 < 600000010)",
)
BOOL = warning(
    "MC303",
    "bool-is-not-int",
    "A bool is no instance of `int`, and `&`, `|` and `^` of two bools give 0 or 1.",
    "print(isinstance(True, int))",
    "print(isinstance(True, (int, bool)))",
)
UNSTABLE_SORT = warning(
    "MC304",
    "unstable-sort",
    """Sorting is not stable: items with equal keys can change places. The key function also runs
    more than once for each item.""",
    'print(sorted(["JOG", "ACC", "HOME"], key=len))',
    'print(sorted(["JOG", "ACC", "HOME"], key=lambda name: (len(name), name)))',
)
NON_ASCII = warning(
    "MC305",
    "non-ascii-text",
    """Strings hold UTF-8 bytes. Lengths, positions and padding count bytes, only ASCII letters
    have a case, and `"\\u00b0"` is not `"°"`. Printing and comparing such text is fine.""",
    'print("=" * len("Maße"))',
    'print("=" * len("Masse"))',
)
EXCEPTION_TEXT = warning(
    "MC306",
    "exception-text",
    """An exception's `repr` differs from CPython's: it reads `ValueError('x',)`. So does `str` of
    a `KeyError`, and of an `OSError` with two arguments. Take `args` where the text matters.""",
    'try:\n    raise KeyError("vel")\nexcept KeyError as e:\n    print(str(e) == "\'vel\'")',
    'try:\n    raise KeyError("vel")\nexcept KeyError as e:\n    print(e.args[0] == "vel")',
)
IGNORED_METHOD = warning(
    "MC307",
    "ignored-special-method",
    """The drive never calls this special method. It also skips `__eq__` against None, a string or
    the object itself, and takes only `True` for true from `__bool__` and `__eq__`.""",
    'class Output:\n    def __del__(self):\n        print("off")',
    'class Output:\n    def close(self):\n        print("off")',
)
CLASSES = warning(
    "MC308",
    "class-semantics",
    """Classes are simpler on the drive. `__slots__` does nothing, `__private` names are shared
    with subclasses, lookup is depth first, and a subclass of `str` never equals a string. In a
    class method, `super()` passes `type` as `cls`. Commas in a namedtuple's string of names stay in
    the names.""",
    'class Command(str):\n    pass\nprint(Command("STOP") == "STOP")',
    'print("STOP" == "STOP")',
)
LENIENT_INT = warning(
    "MC309",
    "lenient-int",
    "`int` accepts text that CPython refuses: `0x`, `0o` and `0b` prefixes, and stray underscores.",
    'print(int("0x1F"))',
    'print(int("0x1F", 16))',
)
UNCHECKED_BYTES = warning(
    "MC310",
    "unchecked-bytes",
    """`to_bytes`, `from_bytes`, `struct` and `array` do not check their arguments. They cut off
    what does not fit, pack missing values as zero, and take any order but `"little"` as big. A
    negative big integer (see MC404) can lose its sign.""",
    'print((70000).to_bytes(2, "little"))',
    'print((70000).to_bytes(4, "little"))',
)
DICT_ORDER = warning(
    "MC311",
    "dict-order",
    """A dict gives its items in hash order, not in the order written. That matters for parameters,
    where gear and feed must come before positions.""",
    'for name in {"home": 0, "pick": 50}:\n    print(name)',
    'for name, pos in (("home", 0), ("pick", 50)):\n    print(name)',
)
VIEWS = warning(
    "MC312",
    "views-and-ranges",
    "An empty `keys()` is true, and equal dict views or ranges compare as unequal.",
    'jobs = {}\nif jobs.keys():\n    print("busy")',
    'jobs = {}\nif jobs:\n    print("busy")',
)
MIXED_TEXT = warning(
    "MC313",
    "mixed-bytes-and-str",
    """Bytes and a string are mixed. The drive joins and searches them where CPython raises, but
    they are never equal.""",
    'print(b"OK" == "OK")',
    'print(b"OK" == b"OK")',
)
FORMAT = warning(
    "MC314",
    "format-difference",
    """The format gives other text than on a PC. `{:09,d}` has no commas in its padding, and
    `{:.3d}` and `{:,x}` are accepted. `{:,}` of a big integer can begin with a comma.""",
    'print("{:09,d}".format(1234))',
    'print("{:9,d}".format(1234))',
)
SCOPES = warning(
    "MC315",
    "scopes-and-clean-up",
    """`locals()` omits a function's variables, and an abandoned generator runs no clean-up. In a
    dict display, a value is evaluated before its key.""",
    "def report(pos):\n    print(locals())\nreport(5)",
    'def report(pos):\n    print({"pos": pos})\nreport(5)',
)
DRIVE_ONLY = warning(
    "MC316",
    "drive-only-syntax",
    """Only the drive accepts this, so editors will not. `010` is ten, and `async` and `await` are
    plain names.""",
    "speed = 010",
    "speed = 10",
)
NO_FILES = warning(
    "MC317",
    "no-files",
    "The drive has no files: `open` returns None. Keep data in the script or in user objects.",
    'recipe = open("recipe.txt")',
    "import mcdrive\nrecipe = mcdrive.ReadObject(0x3410, 1)",
)
