"""Small and big integers: which results are big, where that shows, and that none gets lost."""

import ast
import operator
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap_shim.device.firmware import V13
from movingcap_shim.runtime.language import translate
from movingcap_shim.runtime.syntax import parse
from tests.support_drive import run_text
from tests.support_language import run

LIMIT = 1 << 29
BIG_300 = "(600 * 1000000 // 2000000)"
IS_BIG = """
def is_big(number):
    try:
        number / 1
    except TypeError:
        return False
    return True
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *[
            (each, False)
            for each in ("536870911", "-536870911 - 1", "0 << 31", "int('-536870911')")
        ],
        *[(each, True) for each in ("536870912", "-536870912", "0 << 32", "int('-536870912')")],
        *[(each, True) for each in ("0x40000005 & 7", "b * 0", "1 << (b - 299)", "True + b")],
        *[(each, True) for each in ("-b", "+b", "~b", "abs(b)", "int(b)", "round(b)", "const(b)")],
        *[(each, True) for each in ("divmod(7, b)[0]", "divmod(b, 7)[1]", "pow(b, 0)", "2 ** b")],
        *[(each, True) for each in ("sum([1, b])", "sum([], b)", "sum([1 << 28] * 2 + [-1])")],
        *[
            (each, True)
            for each in ("min(b, 301)", "0 or b", "array('q', [1])[0]", "Number(b) - 1")
        ],
        *[(each, False) for each in ("max(b, 301)", "b and 1", "int(str(b))", "hash(b)")],
        *[(each, False) for each in ("range(b, 400)[0]", "array('i', [b])[0]", "len([0] * b)")],
        *[(each, False) for each in ("next(enumerate('a', b))[0]", "bytes([b & 7])[0]")],
        ("int.from_bytes(b.to_bytes(8, 'big'), 'big')", False),
        ("struct.unpack('q', struct.pack('q', b))[0]", False),
    ],
)
def test_which_results_are_big(expression, expected):
    script = (
        "import struct\nfrom array import array\nfrom micropython import const\n"
        f"class Number(int): pass\n{IS_BIG}\nb = {BIG_300}\nprint(is_big({expression}))"
    )
    assert run(script, V13) == str(expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (f"{BIG_300}, 302", [True, True]),
        (f"298, {BIG_300}", [False, False]),
        ("536870911, 536870913", [False, True]),
        ("536870912, 536870910, -1", [True, True]),
    ],
)
def test_a_loop_counts_by_addition(arguments, expected):
    script = (
        f"{IS_BIG}\nseen = []\nfor i in range({arguments}):\n seen.append(is_big(i))\nprint(seen)"
    )
    assert run(script) == str(expected)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("b / 7, 7 / b, '%s %s' % (b / 7)", "((42, 6), (0, 7), '42 6')"),
        ("b / 0", "ZeroDivisionError: divide by zero"),
        ("'{:,} {:,} {:,}'.format(b, -b, b * 10)", "',300 -,300 3,000'"),
        ("(-b).to_bytes(4, 'big')", r"b'\x00\x00\xfe\xd4'"),
        ("(-b & 0xFFFFFFFF).to_bytes(4, 'big')", r"b'\xff\xff\xfe\xd4'"),
        ("struct.unpack('<qQ', struct.pack('<qQ', -1, -1))", "(-1, 4294967295)"),
        ("array('i', [-b, -300])", "array('i', [65236, -300])"),
        ("bytes(b)", "TypeError: 'int' object isn't iterable"),
        ("b is 300, b == 300, {300: 'a'}[b], [b], '%x' % b", "(False, True, 'a', [300], '12c')"),
        ("isinstance(b, int), type(b) is int, type(b).__name__", "(True, True, 'int')"),
        ("chr(b - 235), 'ab' * (b - 298), [1, 2].pop(b - 300)", "('A', 'abab', 1)"),
        ("b + None", "TypeError: unsupported types for __add__: 'int', 'NoneType'"),
    ],
)
def test_where_it_shows(expression, expected):
    script = f"import struct\nfrom array import array\nb = {BIG_300}\nprint(repr(({expression})))"
    assert run(script, V13) == expected


class Value(NamedTuple):
    """An expression with the drive's result, by the rule that an operand's bigness is passed on."""

    text: str
    number: int
    big: bool


OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "//": operator.floordiv,
    "%": operator.mod,
}


def literal(number):
    return Value(f"({number})", number, abs(number) >= LIMIT)


def combined(left, symbol, right):
    if symbol in ("//", "%") and not right.number:
        return left
    number = OPERATORS[symbol](left.number, right.number)
    is_big = left.big or right.big or not -LIMIT <= number < LIMIT
    return Value(f"({left.text} {symbol} {right.text})", number, is_big)


EDGES = st.sampled_from([LIMIT - 1, LIMIT, -LIMIT, 1 - LIMIT, LIMIT // 2, 1 << 32])
VALUES = st.recursive(
    (st.integers(-9, 9) | st.integers(-(10**6), 10**6) | EDGES).map(literal),
    lambda inner: (
        st.builds(combined, inner, st.sampled_from(list(OPERATORS)), inner)
        | inner.map(lambda each: each._replace(text=f"same({each.text})"))
    ),
    max_leaves=6,
)


@given(VALUES)
def test_arithmetic_passes_bigness_on(value):
    script = f"{IS_BIG}\ndef same(x): return x\nx = {value.text}\nprint(x, is_big(x))"
    assert run(script) == f"{value.number} {value.big}"


ROUTES = [
    "{to} = {value}",
    "{to} = 0\n{to} += {value}",
    "{to}, _ = {value}, 0",
    "{to} = None or (0 if False else -(-({value})))",
    "def f{to}(a, b=0): return a + b\n{to} = f{to}({value})",
    "def f{to}(a, b={value}): return a + b\n{to} = f{to}(0)",
    "def f{to}(a, b=0): return a + b\n{to} = f{to}(0, b={value})",
    "def f{to}(*a): return a[0] + 0\n{to} = f{to}({value})",
    "def f{to}(**a): return a['k'] + 0\n{to} = f{to}(k={value})",
    "def f{to}(a): return a + 0\n{to} = f{to}(*[{value}])",
    "def f{to}(a): return a + 0\ng{to} = f{to}\n{to} = g{to}({value})",
    "def f{to}(a): return a + 0\n{to} = list(map(f{to}, [{value}]))[0]",
    "def f{to}():\n global {to}\n {to} = {value}\nf{to}()",
    "def f{to}():\n a = 0\n def g():\n  nonlocal a\n  a = {value}\n g()\n return a\n{to} = f{to}()",
    "def f{to}(): yield {value}\nfor {to} in f{to}(): pass",
    "def f{to}():\n return {value}\n yield\n"
    "def g{to}(): yield (yield from f{to}())\n{to} = next(g{to}())",
    "def f{to}(): yield (yield) + 0\ng{to} = f{to}()\nnext(g{to})\n{to} = g{to}.send({value})",
    "{to} = (lambda: {value})()",
    "{to} = [a + 0 for a in [{value}]][0]",
    "{to} = sum(a + 0 for a in ({value},))",
    "{to} = max({value}, 0)",
    "{to} = abs(int({value}))",
    "{to} = divmod({value}, 1)[0]",
    "{to} = {{1: {value}}}.get(1)",
    "{to} = {{}}.get(1, {value})",
    "{to} = dict(k={value})['k']",
    "{to} = sum({{1: {value}}}.values())",
    "a{to} = {{}}\na{to}[{value}] = 1\n{to} = list(a{to})[0]",
    "a{to} = []\nb{to} = a{to}\nb{to}.append({value})\n{to} = a{to}.pop()",
    "a{to} = []\na{to} += [{value}]\n{to} = sorted(a{to})[0]",
    "a{to} = [0]\na{to}[0] += {value}\n{to} = a{to}[0]",
    "for {to} in range({value}, 301): pass",
    "class C{to}:\n k = {value}\n{to} = C{to}.k",
    "class C{to}:\n def __init__(self, a): self.a = a + 0\n{to} = C{to}({value}).a",
    "class C{to}:\n def get(self, a): return a + 0\n{to} = C{to}().get({value})",
    "class C{to}:\n def __getitem__(self, a): return a + 0\n{to} = C{to}()[{value}]",
    "class C{to}:\n def __getattr__(self, a): return {value}\n{to} = C{to}().k",
    "class C{to}:\n def __enter__(s): return {value}\n def __exit__(*a): pass\n"
    "with C{to}() as {to}: pass",
    "try:\n raise ValueError({value})\nexcept ValueError as error:\n {to} = error.args[0]",
    "from micropython import const\n{to} = const({value})",
    "from collections import namedtuple\n{to} = namedtuple('P', ['k'])({value}).k",
    "a{to} = {value}\n{to} = eval('a{to} + 0')",
]
SIGNS = {
    "y / 1": "(300, 0)",
    "'{:,}'.format(y + 0)": ",300",
    "'{:{}}'.format(y + 0, ',')": ",300",
    "(0 - y).to_bytes(3, 'big')": r"b'\x00\xfe\xd4'",
    "y + 0 is 300": "False",
    "__import__('array').array('i', [0 - y])": "array('i', [65236])",
}


def by_routes(first, second, sign):
    steps = [first.format(to="x", value=BIG_300), second.format(to="y", value="x + 0")]
    return run("\n".join([*steps, f"print({sign})"]), V13)


@pytest.mark.parametrize("route", ROUTES)
def test_a_big_integer_stays_big_on_each_route(route):
    assert by_routes(route, ROUTES[0], "y / 1") == "(300, 0)"


@given(st.sampled_from(ROUTES), st.sampled_from(ROUTES), st.sampled_from(list(SIGNS)))
def test_and_on_two_routes_in_a_row(first, second, sign):
    assert by_routes(first, second, sign) == SIGNS[sign]


def test_arithmetic_that_nothing_can_notice_is_not_tracked():
    script = b"""
import mcdrive as mc
def scaled(a): return a * 1000 // 7
def pin(a): return a >> 2
total = 0
while total < 9:
    total += scaled(mc.GetActualPos())
print(total, mc.ChkIn(pin(4)))
"""
    text = ast.unparse(translate(parse(script, V13), V13))
    assert text.count("tracked_") == text.count("tracked_shift_right") == 1


@pytest.mark.parametrize(
    "call",
    [
        *("mc.ReadObject(0x60410010 >> 16, 0)", "mc.ReadObject(0x6064, one - 1)"),
        *("mc.WriteObject(0x6081, one - 1, 5)", "mc.WriteControl(one)", "mc.SetTorque(one)"),
        *("mc.SetOpMode(one)", "mc.ChkIn(one)", "mc.SetOut(one)", "mc.ClearOut(one)"),
        *("mc.ChkMfrStatus(one)", "sys.wait(1); sys.wait(one)", "refgo.open(one)"),
    ],
)
def test_an_argument_that_the_drive_would_misread_is_refused(call):
    error = run_text(f"one = {BIG_300} - 299\n{call}")["error"]
    assert error["type"] == "TypeError"
    assert "garbage value. It is a big integer" in error["message"]


def test_the_remedy_works_and_values_are_converted_properly():
    result = run_text(f"""
        one = {BIG_300} - 299
        mc.SetOut(int(str(one)))
        mc.WriteObject(0x6081, 0, one)
        time.sleep_ms(one)
        print(mc.ReadObject(0x6081, 0), time.ticks_add(1, one))
    """)
    assert (result["error"], result["stdout"], result["warnings"]) == (None, "1 2\n", [])


@pytest.mark.parametrize(
    "statement",
    [
        "print(time.ticks_diff(one, 0) == 1)",
        "print(time.ticks_add(one, 1) == 2)",
        "items = [7, 8]\nitems.insert(one, 0)\nprint(items[1] == 0)",
    ],
)
def test_a_meaningless_result_comes_with_a_warning(statement):
    result = run_text(f"one = {BIG_300} - 299\n{statement}")
    assert result["stdout"] == "False\n"
    assert "It is a big integer" in result["warnings"][0]
