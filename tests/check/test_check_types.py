"""Errors that follow from types alone, held against the simulator."""

import random
from itertools import product

import pytest

from tests.support_check import errors, findings
from tests.support_drive import PRELUDE, output_of, run_text

FAILING = [
    '"at " + mc.GetActualPos()',
    'n = 0\nn += 1\nprint("n" + n)',
    'for i in range(3): print("a" + (i + 1))',
    'def f():\n global g\n g = 2\ng = 1\ng < "a"',
    "a = [0]\na *= 2",
    'a = "%d"\na %= 2',
    "a = {}\na | a",
    "[1] + (2,)",
    '1 in "a"',
    'a = "1"\n-a',
    "len({}.keys())",
    'ends = ("a", "b")\n"a".startswith(ends)',
    '"a".split(sep=",")',
    'mc.GoPosAbs("5")',
    'from time import sleep_ms as pause\npause("5")',
    'net = mcnet.McNet("UDP:1")\nnet.send(b"")',
    "[].apend(1)",
    "if mc.ChkIn(1) == 0: getattr(mc, 'a', default=1)",
    "if mc.ChkIn(1) == 0: isinstance(mc)",
    "a = 2\na(3)",
    "a = 2\na[0]",
    'a = "x"\na[0] = "y"',
    '[1]["a"]',
    "a = 3\nfor i in a: pass",
    'range("3")',
    "def größe(a, b=1): pass\ngröße()",
    "def f(a): pass\nf(1, 2)",
    "class A:\n def __init__(self, a): pass\nA()",
    "class A:\n def n(self, a): pass\nclass B:\n def n(self): pass\nB().n(1)",
    "class A:\n def m(self):\n  self.speed = 1\n  self.sped\nA().m()",
    'async = 1\nx = 1 # type: ignore\nasync + "\xb0"  # type: ignore',
]


@pytest.mark.parametrize("script", FAILING)
def test_it_finds_what_fails(script):
    lines = [line for line, _ in errors(PRELUDE + script)]
    assert lines == [run_text(script)["error"]["line"]]


WORKING = [
    "def never(mask): return mask & None, mask << 'a'",
    "n = mc.ChkIn(1)\nisinstance(n, mcnet.McNet)\n'{a}'.format(*[], a=n)\nopen('f', mode='r')",
    'x = 0\nx = "a"\nx.upper()',
    'x = 0\ndef f(): return "a"\nx = f()\nx + "b"',
    'x = 0\ndef f():\n global x\n x = "a"\nf()\ny = x\nz = y\nz + "b"',
    'def f():\n x = 0\n def g():\n  nonlocal x\n  x = "a"\n g()\n x + "b"\nf()',
    'x = 0\nx, y = "ab"\nx + "b"',
    'x = 0\nfor x in ["a"]: x + "b"',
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
def test_a_name_may_change_its_type(script):
    assert run_text(script)["error"] is None
    assert errors(PRELUDE + script) == []


VALUES = ["2", "True", "None", "'1'", "b'1'", "[1]", "['a']", "(1,)", "{1: 2}", "range(2)"]
VALUES += ["{1: 2}.keys()", "n", "str(n)", "bytes([n])", "[n, n]", "(n, str(n))", "n | 1 << 30"]
VALUES += ["array.array('B', [n, 1])", "iter([n])", "[[n]]", "len", "int"]
FORMS = [f"a {op} b" for op in "+ - * // % ** << | & < >= in += -= *= %= |=".split()]  # noqa: SIM905
FORMS += ["-a", "~a", "a[b]", "a[b] = 1", "del a[b]", "a(b)", "[i for i in a]", "a[:1] + b"]
FORMS += [
    f"{f}(a{b})" for f in ("len", "chr", "ord", "abs", "iter", "range", "int") for b in ("", ", b")
]
FORMS += ["time.sleep_us(a)", "mc.SetAcc(a)", "refgo.cmd(a)", "a.split(b)", "a.to_bytes(b, 'big')"]
FORMS += [
    f"a.{method}({arguments})"
    for method in "count find startswith strip replace join index pop get extend encode".split()  # noqa: SIM905
    for arguments in ("", "b", "b, b")
]
FORMS += [f"{f}(a)" for f in "sorted sum max bytes dict reversed next hex round".split()]  # noqa: SIM905
FORMS += ["struct.pack('<H2s', a, b)", "struct.unpack('B', a)", "binascii.hexlify(a, b)"]
FORMS += ["'%d %s' % (a, b)", "'%c' % a", "'{:x} {:>4}'.format(a, b)", "array.array('h', a)"]
TRIAL = """\
def trial{number}(n):
    a = {a}
    b = {b}
    {form}
try:
    trial{number}(ONE)
    print("works")
except Exception:
    print("fails")
"""


def misjudged(trials):
    """Those of the (a, b, form) that have a finding and work, and those that fail with none."""
    script = "import array, binascii, struct; ONE = 1 + mc.ChkIn(1)\n" + "".join(
        TRIAL.format(number=number, a=a, b=b, form=form)
        for number, (a, b, form) in enumerate(trials)
    )
    outcomes = output_of(script, firmware="v13")
    found = [each for each in findings(PRELUDE + script, "v13") if each.code[:3] in ("MC2", "MC4")]
    blamed = {(each.line - 3) // TRIAL.count("\n") for each in found if "hides" in each.message}
    wrong = [n for n, outcome in enumerate(outcomes) if (outcome == "works") == (n in blamed)]
    return [trials[n] for n in wrong if n in blamed], [trials[n] for n in wrong if n not in blamed]


@pytest.mark.parametrize("seed", range(2))
def test_what_samples_tell_holds_on_the_simulator(seed):
    trials = random.Random(seed).sample(list(product(VALUES, VALUES, FORMS)), 300)
    false, missed = misjudged(trials)
    assert false == []
    assert len(missed) < 15  # They fail for the value of `n`, as an index does.
