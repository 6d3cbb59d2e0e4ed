"""The rules' pages, and the rules on the drive's modules, objects and logic."""

import pytest

from movingcap.check.opinions import mpy_cross_problems
from movingcap.check.rules import RULES
from movingcap.check.rules_page import renewed
from movingcap.check.script_text import ScriptText
from tests.support import ROOT
from tests.support_check import errors, findings

SHOWN = [rule for rule in RULES.values() if rule.example]
HEADER = "import mcdrive as mc, mcnet, refgo, sys, time\n"


@pytest.mark.parametrize("rule", SHOWN, ids=lambda rule: rule.name)
def test_the_example_breaks_the_rule_and_the_advice_breaks_none(rule):
    ignore = () if rule.name == "missing-id" else ("missing-id",)
    found = {(f.code, f.severity) for f in findings(rule.example, ignore=ignore)}
    assert (rule.code, rule.severity) in found
    assert findings(rule.instead, ignore=ignore) == []


def test_the_rules_page_is_current():
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    assert page == renewed(page)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("mc.goposabs(1)", "MC401", "Did you mean GoPosAbs?"),
        ("from mcdrive import SetVel", "MC401", "Did you mean"),
        ("sys.sleep_ms(5)", "MC401", "time.sleep_ms"),
        ("import drive\ndrive.SetAcc()", "MC402", "takes 1 argument, not 0"),
        ("mcnet.McNet('UDP:1').set_line_mode(1, 0)", "MC402", "takes 6 arguments, not 2"),
        ("mc.SetAcc(0xFFFFFFFE)", "MC403", "write -2"),
        ("sys.wait(1 << 30)", "MC404", "garbage"),
        ("mc.SetOut(True)", "MC404", "Pass an int, not a bool"),
        ("refgo.write(0, 0, 'x')", "MC405", "refgo.write(text)"),
        ("refgo.cmd('SP%s' % '1.5')", "MC410", "whole decimal number"),
        ("refgo.cmd('GO5')", "MC410", "no RefGo command"),
        ("refgo.cmd('GO%d' % mc.GetActualPos())", "MC410", "'GO...' is no RefGo command"),
        ("refgo.cmd('GO' + str(mc.GetActualPos()))", "MC410", "no RefGo command"),
        ("def go(n):\n    refgo.cmd('MOVE %s' % n)", "MC410", "no RefGo command"),
        ("line = 'OW6081,{}'.format(mc.GetActualPos())\nrefgo.cmd(line)", "MC410", "subindex"),
        (
            "def send(s):\n    refgo.cmd(s)\nsend('TP%d' % mc.GetActualPos())",
            "MC410",
            "no argument",
        ),
        ("def speed(a, b):\n    refgo.cmd('SP%d.%d' % (a, b))", "MC410", "whole decimal number"),
        ("mc.PowerQuit", "MC412", "PowerQuit()"),
        ("INDEX = 0x6000 + 0x41\nmc.WriteObject(INDEX, 0, 1)", "MC502", "6041h"),
        ("class O:\n    FEED = (0x6092, 9)\nmc.ReadObject(*O.FEED)", "MC501", "6092h.09h"),
        ("mc.ReadObject(6064, 0)", "MC501", "Did you mean 0x6064?"),
        ("mc.WriteObject(0x60A4, 0, 5)", "MC501", "flattrack"),
        ("refgo.cmd('OW6064,0,5')", "MC502", "read-only"),
        ("mc.WriteObject(0x6060, 0, 2)", "MC505", "not 2"),
        ("mc.WriteObject(0x6073, 0, -1)", "MC503", "0 to 65535"),
        ("for pin in range(1, 4):\n    mc.SetOut(pin)", "MC504", "no output 3"),
        ("mc.EnableDrive()\nmc.GoHome(17, 1, 1, 0)", "MC505", "homing method 17"),
        ("end = sys.time() + 100", "MC601", "time.ticks_ms"),
        ("def late(t):\n    return time.ticks_us() > t\nlate(5)", "MC601", "537 seconds"),
        (
            "class T:\n    def go(self):\n        self.t = time.ticks_ms()\n"
            "    def age(self, now):\n        return now - self.t\nt = T()\nt.go()",
            "MC601",
            "ticks_diff",
        ),
        ("def save():\n    mc.StorePermanent()\nwhile 1:\n    save()", "MC604", "endless"),
        ("while True:\n    refgo.cmd('OW1010,1,1702257011')", "MC604", "endless"),
        ("while True:\n    if mc.ChkIn(1) == 1:\n        mc.StorePermanent()", "MC604", "endless"),
        ("import\u00a0gc", "MC203", "no-break space"),
        ("print(\u201cgo on\u201d)", "MC101", "quotation mark"),
        ("def a(n):\n    b(n)\ndef b(n):\n    a(n + 1)\na(0)", "MC605", "calls itself"),
        ("def wait():\n    if not mc.ChkIn(1):\n        wait()\nwait()", "MC605", "wait"),
        ("if mcnet.McNet('UDP:1').read() == 'GO':\n    pass", "MC313", "never equal"),
        ("for k, v in {1: 2, 3: 4}.items():\n    print(k)", "MC311", "hash order"),
        ("print(','.join({'a': 1, 'b': 2}))", "MC311", "hash order"),
        ("print('\\u00b0')", "MC305", "one byte"),
        ("x = 1\n" * 600, "MC702", "1,812 tokens, which take 27 to 38 KB"),
        ("# comment\n" * 2100, "MC702", "20,321"),
        ("mc.ContinueMotion()", "MC408", "repeat the move"),
        ("mc.ContinueMotion()\nmc.GoPosAbs(5)\nmc.EnableDrive()", "MC408", "repeat the move"),
        (
            "def go():\n    mc.ContinueMotion()\ngo()\nmc.EnableDrive()\nmc.GoVel(5)\ngo()",
            "MC408",
            "repeat the move",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_finding(text, code, words):
    [finding] = findings(HEADER + text)
    assert finding.code == code
    assert words in finding.message


@pytest.mark.parametrize(
    "text",
    [
        "refgo.cmd('G%d' % mc.GetActualPos())\nmc.GoPosRel(5)",
        "def put(i, s, v):\n    refgo.cmd('OW%04X,%x,%d' % (i, s, v))",
        "def put(i, v):\n    refgo.cmd('OW{:04X},0,{}'.format(i, v))",
        "def put(rest):\n    refgo.cmd('OW6081,' + rest)\n    refgo.cmd('OR%s' % rest)",
        "def jog(way, n):\n    refgo.cmd('J%s%d' % (way, n))\n    refgo.cmd('%s%d' % (way, n))",
        "def go(n):\n    refgo.cmd('sp %d\\r' % n)\n    refgo.cmd('G' + str(n))",
        "refgo.cmd('T%c' % (80 + 3 * mc.ChkIn(1)))",
        "for word in (6, 7, 15):\n    mc.WriteControl(word)\nmc.GoPosAbs(5)",
        "while not mc.ChkReady():\n    if mc.ReadStatusword() & 8:\n        break",
        "while True:\n    if refgo.read() == 'SAVE':\n        mc.StorePermanent()",
        "while True:\n    if mc.ChkIn(1):\n        mc.StorePermanent()\n"
        "        while mc.ChkIn(1):\n            pass",
        "while True:\n    if not mc.ChkIn(1):\n        continue\n    mc.StorePermanent()",
        "def down(n):\n    if n:\n        down(n - 1)\ndown(3)",
        "start = time.ticks_ms()\nprint((time.ticks_ms() - start) & 0x1FFFFFFF)",
        "def lamp(pin):\n    if pin:\n        mc.SetOut(pin)\nlamp(0)\nlamp(1)",
        "mc.WriteObject(0x3410, 1, -1)",
        "mc.StopMotion()\nmc.ContinueMotion()\nmc.EnableDrive()\nmc.GoPosAbs(50000)",
        "def go():\n    mc.EnableDrive()\n    mc.GoVel(5)\ndef resume():\n"
        "    if mc.ChkIn(1):\n        mc.ContinueMotion()\nresume()\ngo()",
        "def steps():\n    try:\n        yield 1\n    finally:\n        pass\nsteps().close()",
        "print(sum(v for v in {1: 2, 3: 4}.values()), sorted({1: 2, 3: 4}))",
        "async_mode = 1_000\nfrom micropython import const\nNAME = const('x')",
    ],
)
def test_sound_code_has_no_finding(text):
    assert findings(HEADER + text) == []


def test_the_model_decides():
    text = HEADER + "mc.EnableDrive()\nmc.SetOut(4)\nmc.GoVel(5)"
    assert [f.code for f in findings(text, model="mc349")] == ["MC504"]
    assert [f.code for f in findings(text, model="flattrack")] == ["MC505"]
    assert findings(text, model="mc6xx") == []


def test_a_wrapper_passes_the_blame_to_its_caller():
    text = "def put(i, v):\n    mc.WriteObject(i, 0, v)\nput(0x6081, 1)\nput(0x6064, 1)"
    assert [(f.line, f.code) for f in findings(HEADER + text)] == [(5, "MC502")]


def test_an_id_that_a_formatter_has_spoilt():
    [finding] = findings("print(1)\n# id feeder", ignore=())
    assert finding.line == 2
    assert "Formatters" in finding.message


@pytest.mark.parametrize(
    ("text", "remaining"),
    [
        ("1 / 2  # noqa", []),
        ("1 / 2  # why # NOQA:E501, mc201", []),
        ("1 / 2  # noqa: true-division", []),
        ("1 / 2  # noqa: E501", ["MC201"]),
        ("print(1 / 2, '# noqa')", ["MC201"]),
        ("print(1 / 2, float)  # noqa: MC202", ["MC201"]),
    ],
)
def test_noqa(text, remaining):
    assert [finding.code for finding in findings(text)] == remaining


def test_mpy_cross_is_heard_but_not_where_it_is_wrong():
    pytest.importorskip("mpy_cross")
    assert list(mpy_cross_problems(ScriptText(b"async = 1_000\nX = const('a')\n"))) == []
    [problem] = mpy_cross_problems(ScriptText(b"x = 1\nreturn x\n"))
    assert problem.span.line == 2


def test_a_socket_method_leads_to_the_one_that_mcnet_has():
    [finding] = findings('import mcnet\nmcnet.McNet("UDP:5000").recv(8)')
    assert finding.message.endswith("Use read.")


def test_an_mpy_cross_that_cannot_run_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(pytest.importorskip("mpy_cross"), "mpy_cross", str(tmp_path / "gone"))
    [finding] = findings("print(1)")
    assert (finding.code, finding.message[:9]) == ("MC704", "mpy-cross")


@pytest.mark.parametrize(
    "body",
    [
        "line, _, self.buf = self.buf.partition(b'x')",
        "self.buf = self.buf.removeprefix(b'x')",
        "self.buf = self.buf.ljust(2).center(4)",
        "self.buf = self.buf.replace('x', 'y')",
        "self.buf = self.buf - 1",
    ],
)
def test_a_failure_that_feeds_its_own_operand_is_not_lost(body):
    text = (
        "class S:\n    def __init__(self):\n        self.buf = b''\n    def poll(self, data):\n"
        f"        if data:\n            self.buf += data\n            {body}\n"
        "S().poll(mcnet.McNet('UDP:1').read())"
    )
    assert errors(HEADER + text)[0][0] == 8
