import ast
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from movingcap_shim.device.firmware import BASE, EXTENDED, FIRMWARES
from movingcap_shim.runtime.syntax import CompileError, Construct, parse, parse_tolerantly
from tests.support import dialect_cases

CASES = dialect_cases()


def build(data, firmware=EXTENDED):
    with warnings.catch_warnings(action="ignore"):
        return compile(parse(data, firmware), "<script>", "exec")


def run(data):
    names = {}
    exec(build(data), names)
    return names


def refusal(data, firmware=EXTENDED):
    try:
        build(data, firmware)
    except CompileError as error:
        return error.kind, error.line
    return None


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_recorded_cases_compile_or_fail_on_the_recorded_line(firmware):
    for case in CASES:
        result = case[firmware]
        expected = (result["error"], result["line"]) if "compile" in result["outcome"] else None
        assert refusal(case["source"].encode(), FIRMWARES[firmware]) == expected, case["id"]


def dump(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.GeneratorExp):
            # The host counts a call's parentheses as those of its only generator, and we do not.
            node.lineno = node.col_offset = node.end_lineno = node.end_col_offset = 0
    return ast.dump(tree, include_attributes=True)


def test_trees_and_positions_are_those_of_the_host():
    compared = 0
    for case in CASES:
        source = case["source"]
        different = not source.isascii() or "annotation" in case["id"] or "u00" in source
        if case["extended"]["outcome"] != "ok" or different or "only-on-drive" in case["id"]:
            continue
        expected = ast.parse(source)
        for node in ast.walk(expected):
            if isinstance(node, ast.arg):
                node.end_col_offset = node.col_offset + len(node.arg)
            for field in ("annotation", "returns"):
                if hasattr(node, field):
                    setattr(node, field, None)
        assert dump(parse(source.encode(), EXTENDED)) == dump(expected), case["id"]
        compared += 1
    assert compared > 150


@pytest.mark.parametrize(
    ("source", "value"),
    [
        (b"x = 010", 10),
        (b"x = 1__0_", 10),
        (b"async = await = 2\nx = async + await", 4),
        ("größe = 3\nx = größe".encode(), 3),
        ('x = "°"'.encode(), "\xc2\xb0"),
        (rb'x = "\u00b0"', "\xb0"),
        (b'x = "\xb0" # \xfc', "\xb0"),
        (rb'x = b"\u0041\101\q"', rb"\u0041A\q"),
        (rb'x = r"\"" "\n"', '\\"\n'),
        (b"x = '''a\r\n''b\r'''", "a\n''b\n"),
        (b"if 1:\r\tx = 1\r        x += 1\r", 2),
        (b"x = 1 + \\\r\n  2", 3),
        (b"x = sum(n for n in [1, 2], 4)", 7),
        (b"def f(a: missing, *,) -> [*b]: return a\nx = f(1)", 1),
        (b"def f():\n global x\n x = 5\n global x\nf()", 5),
        (b"@micropython.bytecode\ndef f(): return 1\nx = f()", 1),
        (b"x = 1" + b"0" * 5000 + b" // 10 ** 5000", 1),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_accepted_by_the_drive(source, value):
    assert run(source)["x"] == value


@pytest.mark.parametrize(
    "source",
    [b"def f():\n from time import *\n", b"f(a=1, a=2)", b"x = 1\nfrom __future__ import a", b""],
)
def test_what_only_the_hosts_compiler_refuses_compiles(source):
    assert refusal(source) is None


@pytest.mark.parametrize(
    ("source", "line"),
    [
        (b"\xef\xbb\xbfimport time", 1),
        (b"if x\n\n    pass", 3),
        (b"if x:\npass", 2),
        (b"x = (1,\ny = 2\n", 2),
        (b"x = 'open\n", 1),
        (b"x = 1 if 3000if y else 2", 1),
        (b"x = 'a' b'b'", 1),
        (b"x = '\\777'", 1),
        (b"pass\nreturn", 2),
        (b"class A:\n yield 1", 2),
        (b"def f():\n return [(yield) for x in y]", 2),
        (b"while 1:\n pass\nelse:\n break", 4),
        (b"def f():\n x = 1\n global x", 3),
        (b"def f():\n nonlocal x", 2),
        (b"def f():\n super().g()", 2),
        (b"def f(a=1, b): pass", 1),
        (b"def f(a, a): pass", 1),
        (b"f(*a, 1)", 1),
        (b"f(a=1, 2)", 1),
        (b"f() = 1", 1),
        (b"a, b += 1", 1),
        (b"del [a]", 1),
        (b"x = [*a]", 1),
        (b"x = 1, *a", 1),
        (b"with (a as b,\n c as d):\n pass", 1),
        (b"try:\n pass\nx = 1", 3),
        (b"@micropython.native\ndef f(): pass", 1),
        (b"return\nx = 0.5", 2),
    ],
)
def test_refused_by_the_drive(source, line):
    assert refusal(source) == ("SyntaxError", line)


@pytest.mark.parametrize(
    ("source", "line"), [(b" x = 1", 1), (b"x = 1\n y = 2", 2), (b"if x:\n    a\n  b", 3)]
)
def test_bad_indentation(source, line):
    assert refusal(source) == ("IndentationError", line)


@pytest.mark.parametrize(
    "source",
    [
        b"x = " + b"(" * 5000 + b")" * 5000,
        b"x = " + b"-" * 5000 + b"1",
        b"x = 1" + b" + 1" * 5000,
        b"x = 2" + b" ** 2" * 5000,
        b"x = a" + b".b" * 5000,
        b"x = " + b"lambda: " * 5000 + b"1",
        b"if a: pass\n" + b"elif a: pass\n" * 2000,
        b"".join(b" " * n + b"if a:\n" for n in range(500)) + b" " * 500 + b"pass",
        b"".join(b" " * n + b"while a:\n" for n in range(25)) + b" " * 25 + b"pass",
    ],
    ids=range(9),
)
def test_absurd_nesting_is_refused_plainly(source):
    with pytest.raises(CompileError, match="nested too deeply"):
        parse(source, BASE)


def test_every_refusal_is_reported_and_the_tree_is_kept():
    source = b"a: int = 0.5\nb = f'{a}'\nc = {1, 2}\nd = b[1:]\nif d\n    e = [*c]\nf = 1\n"
    parsed = parse_tolerantly(source, BASE)
    assert [(error.construct, error.span.line) for error in parsed.refusals] == [
        (Construct.ANNOTATION, 1),
        (Construct.FLOAT, 1),
        (Construct.F_STRING, 2),
        (Construct.SET, 3),
        (Construct.SLICE, 4),
        (Construct.INVALID, 5),
        (Construct.STAR, 6),
    ]
    assert [statement.lineno for statement in parsed.tree.body] == [1, 2, 3, 4, 6, 7]
    assert not parsed.complete


PIECES = [
    *"()[]{}:,.*=@;\\'\"#",
    *("\n", "\n ", "\n\t", " ", "**", "x", "0", "f'", "\0", "\xff", "+=", "del ", "class "),
    *("if ", "else ", "for ", " in ", "def ", "lambda ", "yield ", "return ", "global x", "try:"),
]


@settings(max_examples=600)
@given(st.sampled_from(CASES), st.lists(st.tuples(st.integers(0, 300), st.sampled_from(PIECES))))
def test_a_damaged_script_is_refused_or_compiles(case, damage):
    text = case["source"]
    for position, piece in damage:
        text = text[:position] + piece + text[position + position % 3 :]
    result = refusal(text.encode())
    assert result is None or result[0] in ("SyntaxError", "IndentationError", "NotImplementedError")
