"""Syntax: the drive refuses the whole script, even where the line would never run."""

from movingcap.check.rules.rule import error, warning

INVALID = error(
    "MC101",
    "invalid-syntax",
    "The drive's parser cannot read this line.",
    "speed = 5\nif speed = 5:\n    print(speed)",
    "speed = 5\nif speed == 5:\n    print(speed)",
)
INDENTATION = error(
    "MC102",
    "indentation",
    "The indentation matches no block. A tab counts to the next multiple of 8 columns.",
    "for step in (1, 2):\nprint(step)",
    "for step in (1, 2):\n    print(step)",
)
FLOAT = error(
    "MC103",
    "float-literal",
    """The drive has whole numbers only. Count in a smaller unit, and multiply before you
    divide.""",
    "import time\ntime.sleep(0.5)",
    "import time\ntime.sleep_ms(500)",
)
F_STRING = error(
    "MC104",
    "f-string",
    "The drive has no f-strings. `str.format` takes the same fields.",
    'pos = 5\nprint(f"at {pos:6}")',
    'pos = 5\nprint("at {:6}".format(pos))',
    "--fix",
)
SET = error(
    "MC105",
    "set",
    "The drive has no sets. A tuple, or the keys of a dict, do the same job.",
    "MOVING = {2, 3}",
    "MOVING = (2, 3)",
)
SLICE = error(
    "MC106",
    "slice",
    "The `base` firmware has no slices. `extended` and `v13` have them.",
    'print("G360"[1:])',
    'text = "G360"\nprint("".join(text[i] for i in range(1, len(text))))',
)
ANNOTATION = error(
    "MC107",
    "variable-annotation",
    "The drive has no variable annotations. Those of parameters and results are fine.",
    "speed: int = 500",
    "speed = 500",
    "--fix",
)
NEWER_SYNTAX = error(
    "MC108",
    "newer-syntax",
    """The drive speaks Python 3.4. It lacks `async`, `await`, `:=`, `match`, `@`, `/` among
    parameters, `except*`, type parameters and brackets around `with` items.""",
    "jobs = [1]\nif (count := len(jobs)):\n    print(count)",
    "jobs = [1]\ncount = len(jobs)\nif count:\n    print(count)",
)
STAR = error(
    "MC109",
    "star",
    """The drive unpacks with `*` and `**` only in a call or an assignment's target. A call takes
    one of each, after its plain arguments.""",
    "body = [1, 2]\nframe = [2, *body]",
    "body = [1, 2]\nframe = [2] + body",
)
STRING_LITERAL = error(
    "MC110",
    "string-literal",
    "The drive takes no upper-case string prefix, no escape above 255 and no `\\N{...}`.",
    'print("4 \\u03a9")',
    'print("4 Ohm")',
)
NATIVE_CODE = error(
    "MC111",
    "native-code",
    "The drive cannot compile to machine code.",
    "import micropython\n@micropython.native\ndef step():\n    pass",
    "def step():\n    pass",
)
TOO_DEEP = error(
    "MC112",
    "too-deep",
    """The code is nested more deeply than these tools can follow. The drive's own limit is
    unknown, and it has no stack check. Split the code into smaller steps or functions.""",
    "",
    "",
)
SECOND_OPINION = warning(
    "MC113",
    "second-opinion",
    """`mpy-cross` 1.9.4 refuses a script that our parser accepts. That compiler is a little older
    than the drive's, so try the line on a drive. The rule is silent where `mpy-cross` is not
    installed.""",
    "",
    "",
)
