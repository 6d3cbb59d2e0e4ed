"""`--send` and `--disconnect`, and every stimulus written back as its option."""

import json
import shlex
import sys

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from movingcap.cli import cli
from movingcap.cli.scenario_options import stimulus_parsers
from movingcap.project.names import Names
from movingcap.running.scenario import SendBytes
from movingcap.running.stimuli import cues_of, format_stimulus, parse_send
from movingcap.stress.command_line import quote

ECHO = """\
import time, mcnet
net = mcnet.McNet("{}")
was_connected = False
while True:
    if net.is_connected() != was_connected:
        was_connected = not was_connected
        print(was_connected)
    data = net.read()
    if data:
        net.write(b"<" + data + b">")
    time.sleep_ms(1)
"""


@pytest.fixture
def run(tmp_path):
    def run(settings, *options, before=""):
        script = tmp_path / "main.py"
        script.write_text(before + ECHO.format(settings), encoding="utf-8")
        return CliRunner().invoke(cli, ["run", str(script), "--for=5s", *options])

    return run


def answers(result):
    return [(each["time_ms"] // 100, each["text"]) for each in json.loads(result.stdout)["answers"]]


@pytest.mark.parametrize("settings", ["SERVER:5000", "plc:5000", "UDP:5000", "UDP:plc:5000"])
def test_the_peer_takes_the_role_that_the_socket_needs(run, settings):
    result = run(settings, r"--send=5000=A\r\n@1s", r"--send=5000=\xff\\ä@a@2s", "--json")
    assert answers(result) == [(10, "<A\r\n>"), (20, "<\xff\\\xc3\xa4@a>")]


def test_a_peer_waits_for_the_socket_hangs_up_and_connects_again(run):
    options = ("--send=5000=early", "--disconnect=5000@2s", "--send=5000=@3s", "--json")
    result = run("SERVER:5000", *options, before="import time\ntime.sleep(1)\n")
    assert answers(result) == [(10, "<early>")]
    assert json.loads(result.stdout)["stdout"] == "True\nFalse\nTrue\n"


def test_a_peer_comes_back_after_a_power_cycle(run):
    result = run(
        "SERVER:5000", "--send=5000=a@1s", "--power-cycle=2s", "--send=5000=b@3s", "--json"
    )
    assert answers(result) == [(10, "<a>"), (30, "<b>")]


def test_a_peer_that_nobody_serves_is_told_of(run):
    options = ("--send=5000=a@1s", "--disconnect=5000@2s", "--send=5000=b@3s", "--send=5001=c")
    shown = run("SERVER:5000", *options, "--quirk=hidden_disconnect").stdout
    assert 'peer 5000 got "<a>"' in shown
    assert "<b>" not in shown
    assert shown.count("got no connection") == 2


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--send=RUN", "needs a port and a text"),
        ("--send=70000=RUN", "is not a port"),
        (r"--send=5000=\q", "is no escape"),
        (r"--send=5000=\x4", "is no escape"),
        ("--send=5000=RUN@2", "is not a duration"),
        ("--disconnect=5000", "needs a port and a time"),
        ("--workpiece=100", "needs a position and a stiffness"),
        ("--workpiece=100:0", "above 0"),
        ("--send=5000=a --realtime --net=host", "Leave out --net host"),
    ],
)
def test_a_bad_option_names_its_cause(run, option, cause):
    result = run("SERVER:5000", *option.split())
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


@given(st.binary(max_size=20) | st.text("A @1.\\$'\n", max_size=9).map(str.encode))
def test_any_bytes_survive_the_option_and_a_shell(data):
    sent = SendBytes(1_500_000, 502, data)
    _, text = format_stimulus(sent)
    assert parse_send(text) == [sent]
    assert quote(text) in (text, f'"{text}"')
    if sys.platform != "win32":
        assert shlex.split(quote(text)) == [text]


@pytest.mark.parametrize(
    "option",
    [
        *("--input 1=pulse@1s", "--input 2=high", "--input 3=high@1s..2.5s", "--input 3=low@1s"),
        *("--fault stroke@1s", "--fault stroke@1s..", "--fault stroke@1s..2s", "--obstacle -5"),
        *("--obstacle 5@1s..2s", "--workpiece 9:0.25@1s..2s", "--temperature 85@1s"),
        *("--refgo G360@2s", "--disconnect 502@3s", "--power-cycle 5s"),
    ],
)
def test_an_option_is_written_back_as_it_was_given(option):
    flag, text = option.split()
    [cue] = cues_of(stimulus_parsers(Names())[flag[2:].replace("-", "_")](text))
    assert format_stimulus(*cue) == (flag, text)
