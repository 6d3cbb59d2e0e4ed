"""Runaway recursion and allocation end as script errors."""

import json
import subprocess
import sys

import pytest

from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.runtime.source import Source
from tests.support import ROOT
from tests.support_language import run

AT_ONCE = [
    "'x' * 10 ** 9",
    "def f(a, n): return a * n\nf([0], 10 ** 9)",
    "10 ** 10 ** 9",
    "pow(7, 10 ** 9)",
    "n = 10 ** 9\n1 << n",
    "bytes(5 * 10 ** 8)",
    "list(range(10 ** 9))",
    "[0 for _ in range(10 ** 9)]",
    "print(*range(10 ** 9))",
    "a, *b = range(10 ** 9)",
    "a = []\na += range(10 ** 9)",
    "dict.fromkeys(range(10 ** 9))",
    "'%999999999d' % 1",
    "'{:999999999}'.format(1)",
    "(1).to_bytes(10 ** 9, 'big')",
    "import ustruct\nustruct.pack('999999999s')",
    "('x' * 10 ** 5).join(['y'] * 10 ** 5)",
    "print(['x' * 10 ** 5] * 10 ** 5)",
    *(
        f"{start}\nwhile True: {step}"
        for start, step in [
            ("s = 'x'", "s += s"),
            ("s = 'x'", "s = s * 2"),
            ("s = 'x'", "s = '%s%s' % (s, s)"),
            ("s = 'x'", "s = '{0}{0}'.format(s)"),
            ("s = 'x'", "s = s.replace('x', 'xx')"),
            ("s = 'x'", "s = ''.join([s, s])"),
            ("s = 'x'", "s += str(s)"),
            ("s = 'x'", "s = repr([s, s])"),
            ("a = b = (1,)", "a, b = b, a + b"),
            ("a = [1]", "a.extend(a)"),
            ("a = [1]", "a[:0] = a"),
            ("x = 3", "x *= x"),
            ("x = 3", "x = x ** 2"),
            ("x = 3", "x = x * (1 - x) >> 1"),
            ("x = [3]", "x[0] = x[0] * x[0]"),
            ("x = 3", "x <<= 64"),
        ]
    ),
]
GRADUAL = [
    "a = []\nwhile True: a.append(0)",
    "a = []\nwhile True: a.append('x' * 1000 + str(len(a)))",
    "a = []\nwhile True: a.append([0] * 10 ** 6)",
    "a = []\nb = [0] * 10 ** 6\nwhile True: a.append(b[1:])",
    "s = ''\nwhile True: s += 'xyz'",
    "d = {}\nwhile True: d[len(d)] = [1]",
    "a = None\nwhile True: a = [a, 1, 2]",
    "import sys\na = []\nwhile True:\n a.append([0] * 2000)\n sys.wait(1)",
    "def g():\n while True: yield [0] * 500\nlist(g())",
    "a = []\nwhile True:\n try:\n  while True: a.append([0] * 500)\n except MemoryError: pass",
]
MEASURE = """
import json, sys
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import EXTENDED
from movingcap_shim.runtime.language.process_memory import resident_bytes
from movingcap_shim.runtime.source import Source
before = resident_bytes()
result = simulate(Source.from_text(sys.argv[1]), Scenario(firmware=EXTENDED))
print(json.dumps([result.error and result.error.type, resident_bytes() - before]))
"""


@pytest.mark.parametrize("script", AT_ONCE)
def test_one_huge_value(script):
    assert run(script).startswith("MemoryError: memory allocation failed")


@pytest.mark.parametrize("script", GRADUAL)
def test_gradual_growth(script):
    command = [sys.executable, "-c", MEASURE, script]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, check=True, timeout=120).stdout
    error, growth = json.loads(output)
    assert error == "MemoryError"
    assert growth < 115_000_000


@pytest.mark.parametrize(
    "script",
    [
        "def f(): f()\nf()",
        "class A:\n def __getattr__(self, name): return self.other\nA().x",
        "class A:\n def __repr__(self): return repr(self)\nprint(A())",
        "class E(Exception):\n def __init__(self): E()\nE()",
        "a = []\na.append(a)\nprint(a)",
        "def f(): eval('f()')\nf()",
        "def g(): yield from g()\nlist(g())",
    ],
)
def test_recursion(script):
    assert run(script) == "RuntimeError: maximum recursion depth exceeded"


@pytest.mark.parametrize("call", ["sum({})", "max(map(abs, {}))", "-1 in reversed({})"])
def test_a_builtin_on_a_long_range_ends_with_the_run(call):
    source = Source.from_text(call.format("range(500000000)"))
    assert simulate(source, Scenario(duration=10_000)).outcome == "time_limit"


def test_large_but_finite_work_is_left_alone():
    script = """
        flags = [0] * 1500000
        product = 1
        for i in range(1, 5000):
            product *= i
        for i in range(200000):
            text = "x" * 3000 + str(i)
        try:
            flags * 1000
        except MemoryError:
            print(len(flags), len(str(product)))
    """
    assert run(script) == "1500000 16322"
