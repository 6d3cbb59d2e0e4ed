"""The text, the line and the hint of a script's error."""

from dataclasses import replace

import pytest

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import BASE, EXTENDED, V13
from movingcap_shim.location import Location
from movingcap_shim.runtime.source import Source
from tests.support_language import run

DEFINITIONS = """
def move(a, b, c=0): pass
def named(a, *, k): pass
def outer():
    def inner(a): pass
    return inner
def wrapper(*a, **k): return move(*a, **k)
class Range:
    def __init__(self, a): pass
"""
TEXTS = {
    "move(1, 2, 3, 4)": "move() takes 3 positional arguments but 4 were given",
    "move()": "move() takes 2 positional arguments but 0 were given",
    "wrapper(1)": "move() takes 2 positional arguments but 1 were given",
    "outer()()": "inner() takes 1 positional arguments but 0 were given",
    "(lambda a: 0)()": "<lambda>() takes 1 positional arguments but 0 were given",
    "exec('def f(a): pass'); f()": "f() takes 1 positional arguments but 0 were given",
    "x = (KeyError | None) / 1": "unsupported types for : 'type', 'NoneType'",
    "Range()": "__init__() takes 2 positional arguments but 1 were given",
    "move(1, c=2)": "function missing required positional argument #1",
    "move(**{'b': 1})": "function missing required positional argument #0",
    "named(1)": "function missing keyword-only argument",
    "named(a=1)": "function missing required keyword argument 'k'",
    "move(**None)": "'NoneType' object has no attribute 'keys'",
    "Range(1)[0]": "'Range' object isn't subscriptable",
    "Range(1).method": "'Range' object has no attribute 'method'",
    "partial": "name 'partial' isn't defined",
    "del partial": "partial",
    "int(' -0x1g ', 16)": "invalid syntax for integer with base 16: '1g '",
    "int('5°')": r"invalid syntax for integer with base 10: '5\xc2\xb0'",
    "'a' - 'b'": "unsupported types for __sub__: 'str', 'str'",
    "'a' // 2": "can't convert 'int' object to str implicitly",
    "x = (1,); x += [2]": "unsupported types for __iadd__: 'tuple', 'list'",
    "x = None; 1 << x": "unsupported types for : 'int', 'NoneType'",
    "sorted([(1, None), (1, 2)])": "unsupported types for __gt__: 'int', 'NoneType'",
    "for i in range('3'): pass": "unsupported types for __lt__: 'int', 'str'",
}


@pytest.mark.parametrize("statement", TEXTS)
def test_text(statement):
    assert run(DEFINITIONS + statement).partition(": ")[2] == TEXTS[statement]


def error_of(text, firmware=BASE):
    return simulate(Source.from_text(text), Scenario(firmware=firmware)).error


@pytest.mark.parametrize(
    ("text", "named", "failed"),
    [
        ("while bad:\n x = 1\n if x:\n  x = 2\nelse:\n pass", 4, 1),
        ("while bad:\n def f():\n  pass", 2, 1),
        ("for i in range(None):\n pass", 2, 1),
        ("for i in None:\n pass", 1, 1),
        ("x = [\n 1 + 2,\n bad]", 1, 3),
        ("x = [\n len(''),\n bad]", 2, 3),
        ("x = {\n 1: 1,\n 2: bad}", 3, 3),
        ("len(1,\n str(2))", 2, 1),
        ("x = (''\n .strip()\n .bad())", 1, 3),
        ("if 0:\n pass\nelif bad:\n pass", 2, 3),
        ("if (1 and\n bad):\n pass", 1, 2),
        ("try:\n 1 // 0\n pass\nexcept Bad:\n pass", 3, 4),
        ("try:\n 1 // 0\nexcept (Bad, OSError):\n pass", 3, 3),
        ("def f():\n while bad:\n  pass\nf()", 3, 2),
    ],
)
def test_the_line_is_the_drives_and_the_hint_has_the_true_one(text, named, failed):
    error = error_of(text)
    assert error.location.line == named
    assert error.hint == (
        ""
        if named == failed
        else f"The drive names this line, but what failed is in line {failed}."
    )


def test_the_line_of_a_joined_script_is_in_the_users_file():
    origins = tuple(Location("axis.py", line) for line in (10, 11, 14))
    source = replace(Source.from_text("x = 0\nwhile bad:\n x = 1"), origins=origins)
    error = simulate(source, Scenario()).error
    assert (error.location, error.failed_at) == (origins[2], origins[1])


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        *[(each, EXTENDED) for each in ("import ustruct", "'a'.partition('a')", "'ab'[1:]")],
        *[(each, V13) for each in ("from struct import pack", "'a'.encode()", "str.encode")],
        *[
            (each, V13)
            for each in ("delattr", "type(1).__name__", "(1).__class__", "object.__new__")
        ],
        ("class A:\n def __init__(self): super().__init__()\nA()", V13),
        ("class A:\n def f(self): return self.__dict__\nA().f()", V13),
        *[(each, None) for each in ("import math", "'a'.zfill(2)", "[].encode", "len.__name__")],
        *[
            (each, None)
            for each in ("float", "raise ImportError('no module named struct')", "1 / 2")
        ],
    ],
)
def test_the_hint_names_the_firmware_that_cures_it(text, cure):
    hint = error_of(text).hint
    if cure:
        assert hint.endswith(f"use --firmware {cure.name}.")
        assert error_of(text, cure) is None
    else:
        assert hint == ""
        assert error_of(text, V13)


def test_a_string_of_fields_needs_v13():
    text = "from collections import namedtuple\nnamedtuple('P', 'x y')"
    assert error_of(text, EXTENDED).hint.endswith("--firmware v13.")
