"""What depends on the firmware, and big integers."""

import pytest

from movingcap.check.analysis.signatures import Takes, signatures
from movingcap_shim.device.firmware import FIRMWARES
from tests.support_check import findings
from tests.support_drive import PRELUDE, run_text

LATER = "if mc.ChkIn(1): pass\nclass A: pass\n"
"""After an input, so that the walk has to find it and not the start run."""


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("'ab'[1:]", "extended"),
        ("import ustruct", "extended"),
        ("from collections import namedtuple", "extended"),
        ("'a'.partition('=')", "extended"),
        ("def f(line): line.splitlines()", "extended"),
        ("import struct", "v13"),
        ("import array", "v13"),
        ("from ubinascii import hexlify", "v13"),
        ("'a'.encode()", "v13"),
        ("def f(data): data.decode()", "v13"),
        ("A.__name__", "v13"),
        ("A().__dict__", "v13"),
        ("def f(error): error.__class__", "v13"),
        ("def f(a): delattr(a, 'x')", "v13"),
        ("object.__new__(A)", "v13"),
        ("class B:\n def __init__(self): super().__init__()\nB()", "v13"),
        ("enumerate('ab', start=1)", "v13"),
    ],
)
def test_a_finding_names_the_firmwares_that_cure_it(text, first):
    names = list(FIRMWARES)
    curing = names[names.index(first) :]
    for name in names:
        found = findings(PRELUDE + LATER + text, name)
        assert len(found) == (name not in curing)
        assert all(f"(--firmware {' or '.join(curing)})" in each.message for each in found)


def test_the_runtime_tells_which_calls_a_newer_firmware_takes():
    text = "import collections\ncollections.namedtuple('P', 'x y')"
    [finding] = findings(PRELUDE + LATER + text, "extended")
    assert "--firmware v13" in finding.message


@pytest.mark.parametrize(
    "text", ["import json", "'a'.zfill(2)", "len.__name__", "slice(1)", "1 / 2", "bytearray(1)"]
)
def test_no_cure_is_promised_where_there_is_none(text):
    for name in FIRMWARES:
        [finding] = findings(PRELUDE + LATER + text, name)
        assert "--firmware" not in finding.message


def test_the_small_parameters_are_those_that_the_simulator_refuses_big_integers_for():
    for name, signature in signatures().items():
        if not name.startswith("mcdrive.") and name != "sys.wait":
            continue
        for number, parameter in enumerate(signature.parameters):
            values = ["1"] * len(signature.parameters)
            values[number] = "0x40000001 & 1"
            error = run_text(f"import mcdrive\n{name}({', '.join(values)})")["error"]
            assert bool(error) == (parameter.takes is Takes.SMALL_INTEGER), (name, number)


def test_the_stubs_tell_what_each_parameter_of_the_drives_modules_takes():
    untyped = {
        name
        for name, signature in signatures().items()
        if any(parameter.takes is Takes.ANYTHING for parameter in signature.parameters)
    }
    assert {name for name in untyped if not name.startswith("micropython.")} == {
        *("refgo.close", "sys.exit", "sys.print_exception")
    }


N = "n = mc.ReadObject(0x3410, 1)\n"


@pytest.mark.parametrize(
    ("text", "severity", "words"),
    [
        ("entry = 0x60410010\nmc.ReadObject(entry >> 16, 0)", "error", "is a big integer"),
        ("mc.SetOut(-536870912 * 0 + 1)", "error", "is a big integer"),
        ("mc.SetTorque(abs(int(round(n & 0xFFFFFFFF))))", "error", "is a big integer"),
        ("mc.SetTorque(divmod(n, 1 << 30)[1])", "error", "is a big integer"),
        ("for i in range(1 << 30 >> 30, 3): mc.SetOut(i)", "error", "is a big integer"),
        ("try:\n mc.SetOut(2**30 >> 30)\nexcept Exception:\n pass", "error", "is a big integer"),
        ("def f(word): mc.WriteControl(word & 0xFFFFFFFF)", "error", "is a big integer"),
        ("mc.SetTorque(n * 1000000 // 2000000)", "warning", "from about 268 on"),
        ("def f(n): mc.SetTorque(n * 1000000 // 2000000)", "warning", "from about 268 on"),
        ("mc.SetTorque(max(0, min(n * 1000000 // 2000000, 900)))", "warning", "about 268"),
        ("mc.SetTorque((n << 20) // 3 >> 19)", "warning", "from about 341 on"),
        ("mc.SetOut(n * 65536 // 360 % 2 + 1)", "warning", "for large inputs"),
        ("def f(rpm): sys.wait(n * 60000 // rpm)\nf(n)", "warning", "for large inputs"),
        ("mc.ReadObject(n >> 16, 0)", "warning", "from about 8,192 on"),
        ("mc.SetTorque(5 if n else 2**30 >> 28)", "warning", "can be a big integer"),
        ("time.ticks_diff(n & 0x3FFFFFFF, 0)", "warning", "argument 1 of ticks_diff"),
        ("[].insert(n & 0xFFFFFFFF, 0)", "warning", "the index of insert"),
    ],
)
def test_a_big_integer_where_a_small_one_is_needed(text, severity, words):
    [finding] = findings(PRELUDE + N + text)
    assert (finding.code, finding.severity) == ("MC404", severity)
    assert words in finding.message


@pytest.mark.parametrize(
    "text",
    [
        "mc.SetTorque(n * 1000 // 100)",
        "mc.SetTorque((n & 0xFF) * 1000000 // 2000000)",
        "mc.SetTorque(min(n, 100) * 1000000 // 2000000)",
        "mc.SetTorque(int(str(n * 1000000 // 2000000)))",
        "mc.SetTorque(500 * 1000000 // 2000000)",
        "mc.SetAcc(n * 1000000 // 2000000)",
        "mc.WriteObject(0x3410, 1, n & 0x7FFFFFFF)",
        "mc.WriteControl(n & 0xFFFF | 0x80)",
        "mc.SetOut((n >> 16 & 1) + 1)",
        "sys.wait(n * 60000)\nsys.wait(n // 1000)",
        "time.sleep_ms(n * 1000000 // 2000000)",
        "mc.SetOut(int.from_bytes((n & 0xFFFFFFFF).to_bytes(1, 'little'), 'little'))",
    ],
)
def test_ordinary_arithmetic_is_left_in_peace(text):
    assert findings(PRELUDE + N + text) == []


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("print((n | 1 << 30) / 2)", "MC201", "divmod"),
        ("print('{:,}'.format(n | 1 << 30))", "MC314", "comma"),
        ("import struct\nstruct.pack('<i', -(2**30 >> 28))", "MC310", "stores -4 as 65532"),
        ("import array\narray.array('B', [260])", "MC310", "stores 260 as 4"),
        ("import array\na = array.array('b')\na.append(200)", "MC310", "as -56"),
        ("import array\narray.array('f')", "MC310", "no floats"),
        ("class B:\n def __bool__(self): return n & 1", "MC307", "only True"),
        (
            "class E(OSError):\n def __init__(self, code): super().__init__(code)\nE(code=1)",
            "MC207",
            "may refuse keywords",
        ),
        ("while n:\n try: pass\n finally: break", "MC212", "break inside finally"),
        ("class B(int):\n @classmethod\n def m(cls): return super().m()", "MC308", "`type` as cls"),
    ],
)
def test_a_silent_difference(text, code, words):
    [finding] = findings(PRELUDE + N + text, "v13")
    assert (finding.code, finding.severity) == (code, "warning")
    assert words in finding.message
