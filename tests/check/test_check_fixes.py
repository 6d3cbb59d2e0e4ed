"""`--fix` never changes what a working script does."""

import pytest

from movingcap.check.batch import Batch
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import BASE, FIRMWARES
from movingcap_shim.runtime.source import Source
from tests.support import dialect_cases


def fixed(text, folder, firmware=BASE, unsafe=False):
    path = folder / "script.py"
    path.write_bytes(text.encode())
    Batch([path], firmware.name).check(fix=True, unsafe=unsafe)
    return path.read_bytes().decode()


def behaviour(text, firmware):
    result = simulate(Source.from_text(text), Scenario(firmware=firmware)).to_json()
    return result["stdout"], result["error"]


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
def test_the_recorded_cases_before_and_after(firmware, tmp_path):
    cured = 0
    for case in dialect_cases():
        before = case["source"]
        after = fixed(before, tmp_path, firmware)
        if case[firmware.name]["outcome"] == "ok":
            assert after == before or behaviour(after, firmware) == behaviour(before, firmware)
        elif after != before:
            printed, error = behaviour(after, firmware)
            assert printed.startswith(case[firmware.name]["stdout"]), case["id"]
            cured += error is None
    assert cured >= 3


OWN = "import mcdrive as mc\nclass Telegram:\n    def encode(self):\n        return b'T'\n"
SEND = "def send(message):\n    print(message.encode())\n"


@pytest.mark.parametrize(
    "text",
    [
        OWN + SEND + "send(Telegram())\nif mc.ChkError():\n    send('ERR')\n",
        OWN + "if mc.ChkError():\n    print(Telegram().encode(), 'a'.encode('utf-16'))\n",
        SEND + "import mcdrive\ntry:\n    send('a')\nexcept AttributeError:\n    pass\n"
        "if mcdrive.ChkError():\n    send('b')\n",
        "try:\n    data = 'a'.encode()\nexcept AttributeError:\n    data = None\n",
        SEND,
        "print(b'\\xff'.decode('ascii', 'ignore'))\n",
        "print(b'\\xff'.decode(errors='replace'))\n",
        "x = 1\nprint(f'{x:.2f}')\n",
        "x = 1\nprint(f'{x:.{x}f}', f'{x!a}', f'{x:_}')\n",
        "print(list(enumerate('ab', start=1)))\n",
    ],
)
def test_what_is_left_alone(text, tmp_path):
    assert fixed(text, tmp_path) == text


def test_unsafe_repairs_change_results_but_spare_the_scripts_own_method(tmp_path):
    text = "print(list(enumerate('ab', start = (1))))\n"
    assert fixed(text, tmp_path, unsafe=True) == "print(list(enumerate('ab', (1))))\n"
    assert "bytes(message, " in fixed(SEND, tmp_path, unsafe=True)
    text = OWN + SEND + "send(Telegram())\nif mc.ChkError():\n    send('ERR')\n"
    assert fixed(text, tmp_path, unsafe=True) == text


def test_a_module_is_repaired_by_how_the_script_uses_it(tmp_path):
    module = tmp_path / "link.py"
    module.write_text(SEND, encoding="utf-8")
    fixed(OWN + "import link\nlink.send(Telegram())\nlink.send('a')\n", tmp_path)
    assert module.read_text(encoding="utf-8") == SEND
    fixed("import link\nlink.send('a')\n", tmp_path)
    assert 'bytes(message, "utf-8")' in module.read_text(encoding="utf-8")
