"""A type finding is a promise that the line fails on the drive."""

import ast
import random
from itertools import product
from textwrap import dedent

import pytest

from movingcap.check.typecheck import type_findings
from movingcap_shim.device.firmware import BASE, EXTENDED
from movingcap_shim.runtime.syntax import parse_tolerantly
from tests.support import dialect_cases
from tests.support_drive import PRELUDE, output_of, run_text


def findings(text, firmware=BASE):
    return type_findings(parse_tolerantly(text.encode(), firmware).tree, firmware)


FAILING = [
    ('"at " + mc.GetActualPos()', "a str and an int. Convert"),
    ('n = 0\nn += 1\nprint("n" + n)', "a str and an int"),
    ('for i in range(3): print("a" + (i + 1))', "a str and an int"),
    ('def f():\n global g\n g = 2\ng = 1\ng < "a"', "`<` cannot combine"),
    ("a = [0]\na *= 2", "no `*=` for a list"),
    ('a = "%d"\na %= 2', "no `%=` for a str"),
    ("a = {}\na | a", "`|` cannot combine"),
    ("[1] + (2,)", "a list and a tuple"),
    ('1 in "a"', "`in` cannot combine"),
    ('a = "1"\n-a', "`-` needs an int"),
    ("len({}.keys())", "the result of keys()"),
    ('ends = ("a", "b")\n"a".startswith(ends)', "a tuple here"),
    ('"a".split(sep=",")', "no keyword `sep`"),
    ('mc.GoPosAbs("5")', "It needs an int"),
    ('from time import sleep_ms as pause\npause("5")', "`pause` cannot take a str"),
    ('net = mcnet.McNet("UDP:1")\nnet.send(b"")', "a McNet has no `send`"),
    ("[].apend(1)", "Did you mean `append`"),
    ("a = 2\na(3)", "cannot be called"),
    ("a = 2\na[0]", "does not work on an int"),
    ('a = "x"\na[0] = "y"', "cannot be changed"),
    ('[1]["a"]', "must be an int"),
    ("a = 3\nfor i in a: pass", "write range"),
    ('range("3")', "cannot take a str"),
    ("def größe(a, b=1): pass\ngröße()", "`größe` needs more arguments"),
    ("def f(a): pass\nf(1, 2)", "too many arguments"),
    ("class A:\n def __init__(self, a): pass\nA()", "needs more arguments"),
    ("class A:\n def n(self, a): pass\nclass B:\n def n(self): pass\nB().n(1)", "too many"),
    ("class A:\n def m(self):\n  self.speed = 1\n  self.sped\nA().m()", "Did you mean `speed`"),
    ('async = 1\nx = 1 # type: ignore\nasync + "\xb0"  # type: ignore', "an int and a str"),
]


@pytest.mark.parametrize(("script", "words"), FAILING)
def test_it_finds_what_fails(script, words):
    (finding,) = findings(PRELUDE + script)
    error = run_text(script)["error"]
    assert (finding.error, finding.node.lineno) == (error["type"], error["line"])
    assert words in finding.message


WORKING = [
    'x = 0\nx = "a"\nx.upper()',
    'x = 0\ndef f(): return "a"\nx = f()\nx + "b"',
    'x = 0\ndef f():\n global x\n x = "a"\nf()\ny = x\nz = y\nz + "b"',
    'def f():\n x = 0\n def g():\n  nonlocal x\n  x = "a"\n g()\n x + "b"\nf()',
    'x = 0\nx, y = "ab"\nx + "b"',
    'x = 0\nfor x in ["a"]: x + "b"',
    'x = 2\nx *= "a"\nx + "b"',
    'x = 0\nexec("x = \'a\'")\nx + "b"',
    'x = 0\nglobals()["x"] = "a"\nx + "b"',
    'x = None\ndef f():\n global x\n x = "a"\nif x is None:\n f()\n x.upper()',
    'def f(a: int) -> int: return a + "b"\nf("a").upper()',
    'def f(a=0): return a + "b"\nf("a")',
    'a = "1 2".split()\na[0] = int(a[0])\na[0] + 1',
    'a = [1]\na.append("b")\na += ["c"]\na.pop().upper()\na + ["d"]\n"b" in a',
    'd = {"a": 1}\nd[1] = "b"\nd[1] + "c"\nfor v in d.values(): str(v)',
    't = (1,)\nt += ("a",)\nt[1] + "b"\nt *= 2',
    "class A: pass\na = A()\na.x = 1\na.x",
    'class A: pass\na = A()\nsetattr(a, "x" + "y", 1)\na.xy',
    'class A:\n x = 0\nA.x = "a"\nA().x + "b"',
    "class A:\n def m(self): self.n(1)\n def n(self): pass\n"
    + "class B(A):\n def n(self, a): pass\nB().m()",
    "class A:\n def m(self): self.n()\nclass B(A):\n def n(self): pass\nB().m()",
    "class A:\n def m(self): pass\na = A()\na.m = print\na.m(1)",
    "def d(f): return print\n@d\ndef f(): pass\nf(1)",
    "if sys.time() < 0:\n def f(): pass\nelse:\n def f(a): pass\nf(1)",
    "def f(__a): pass\nf(__a=1)",
    "def f(a): pass\nf(*[1])\nf(**{'a': 1})",
    "def len(a, b): pass\nlen(1, 2)",
    "from time import *\ndef sleep(a): pass\nsleep('a')",
    'x = "a"\nclass A:\n x = 1\n def m(self): return x + "b"\nA().m()',
    'x = "a"\n[x for x in range(2)]\nx + "b"',
    'if hasattr("", "partition"): "a".partition("b")',
    'b"a" + "b"\n"a" in b"abc"\nb"a".startswith("a")\nmc.SetAcc(True)',
    'refgo.open("refgo", 0)\nrefgo.read(0, 0)\nrefgo.write(0, 0, "a")',
    'refgo.cmd("TP") + 1\nsorted([1], reverse=1)\nmax(1, True)',
]


@pytest.mark.parametrize("script", WORKING)
def test_it_is_silent_where_mypy_alone_would_be_wrong(script):
    assert run_text(script)["error"] is None
    assert findings(PRELUDE + script) == []


@pytest.mark.parametrize("firmware", [BASE, EXTENDED], ids=["base", "extended"])
def test_no_false_error_on_the_recorded_cases(firmware):
    right = 0
    for case in dialect_cases():
        recorded = case[firmware.name]
        if recorded["outcome"] == "compile_error" or (
            firmware is EXTENDED and recorded == case["base"]
        ):
            continue
        for finding in findings(case["source"], firmware):
            line = finding.node.lineno
            if recorded["outcome"] == "ok":
                assert "except" in case["source"], case["id"]
            elif line <= recorded["line"]:
                assert (finding.error, line) == (recorded["error"], recorded["line"]), case["id"]
                right += 1
    assert right >= 20 or firmware is EXTENDED


VALUES = ["2", "True", "None", "'1'", "b'1'", "[1]", "['a']", "(1,)", "{1: 2}", "range(2)"]
VALUES += ["{1: 2}.keys()", "{1: 2}.values()", "mcnet.McNet('UDP:%d' % port)"]
FORMS = [f"a {op} b" for op in "+ - * // % ** << | & < >= in += -= *= %= |=".split()]  # noqa: SIM905
FORMS += ["-a", "~a", "a[b]", "a[b] = 1", "del a[b]", "a(b)", "[i for i in a]", "a[:1] + b"]
FORMS += [
    f"{f}(a{b})" for f in ("len", "chr", "ord", "abs", "iter", "range", "int") for b in ("", ", b")
]
FORMS += ["time.sleep_us(a)", "mc.SetAcc(a)", "refgo.cmd(a)", "a.split(b)", "a.to_bytes(b, 'big')"]
FORMS += [
    f"a.{method}({arguments})"
    for method in "count find startswith strip replace join index pop get write read".split()  # noqa: SIM905
    for arguments in ("", "b", "b, b")
]
TRIAL = """
    def trial(port):
        a = {}
        b = {}
        {}
    try:
        trial({port})
        print("works")
    except Exception:
        print("fails")
"""


def false_errors(trials):
    """Those of the (a, b, form) that have a finding, and yet work on the simulator."""
    script = "".join(
        dedent(TRIAL).lstrip().replace("trial", f"trial{n}").format(*trial, port=1000 + n)
        for n, trial in enumerate(trials)
    )
    outcomes = output_of(script, firmware="extended")
    length = TRIAL.count("\n") - 1
    blamed = {(found.node.lineno - 2) // length for found in findings(PRELUDE + script, EXTENDED)}
    assert "works" in outcomes and blamed
    return [trials[n] for n in sorted(blamed) if outcomes[n] == "works"]


@pytest.mark.parametrize("seed", range(2))
def test_what_it_finds_fails_on_the_simulator(seed):
    trials = random.Random(seed).sample(list(product(VALUES, VALUES, FORMS)), 150)
    assert false_errors(trials) == []


def test_the_tree_is_not_changed():
    tree = parse_tolerantly('größe = 5\ngröße + "°"'.encode(), BASE).tree
    before = ast.dump(tree, include_attributes=True)
    assert type_findings(tree, BASE)[0].node is tree.body[1].value
    assert ast.dump(tree, include_attributes=True) == before


@pytest.mark.parametrize(
    "script", ["", "x = " + "1 + " * 400 + "1", "x = 0x" + "f" * 5000, "break", "def f(a, a): pass"]
)
def test_odd_scripts_raise_and_print_nothing(script, capfd):
    assert findings(script) == []
    assert capfd.readouterr() == ("", "")
