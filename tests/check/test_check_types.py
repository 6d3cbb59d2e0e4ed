"""Errors that follow from types alone, held against the simulator."""

import pytest

from tests.support_check import errors
from tests.support_drive import PRELUDE, run_text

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
def test_a_name_may_change_its_type(script):
    assert run_text(script)["error"] is None
    assert errors(PRELUDE + script) == []
