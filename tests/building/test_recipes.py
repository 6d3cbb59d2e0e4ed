"""The templates and examples as a whole. Each also has tests of its own, beside it."""

import random
import re
import socket
import struct

import pytest
from click.testing import CliRunner
from pymodbus.client import ModbusTcpClient

from movingcap.build import load_script
from movingcap.check import check_file
from movingcap.check.script_text import ScriptText
from movingcap.cli import cli
from movingcap.running.scenario import Scenario, SetInput
from movingcap.running.simulation import simulate
from movingcap_shim.device.firmware import BASE, LARGEST_KNOWN_SCRIPT
from movingcap_shim.device.models import MODELS
from movingcap_shim.sim.clock import SECOND
from tests.support import ROOT
from tests.support_sim import running_sim, wait_for

PRESSES = ["--input=1=pulse@200ms", "--input=1=pulse@2s"]
# Script: its model, and what sets it going.
RECIPES = {
    "templates/turntable/drive/main.py": ("mc349", PRESSES),
    "templates/linear/drive/main.py": ("flattrack", ["--input=1=high@200ms"]),
    "templates/homing/drive/main.py": ("pushtrack", [*PRESSES, "--end-stops=-5000:36000"]),
    "templates/press/drive/main.py": (
        "pushtrack",
        ["--input=8=high@0s", "--input=7=pulse@200ms"],
    ),
    "templates/xenax/drive/main.py": (
        "flattrack",
        ["--refgo=PW@100ms", "--refgo=PO50000@200ms", "--refgo=GP@300ms", "--refgo=CLPO@2s"],
    ),
    "templates/modbus/drive/main.py": ("mc349", []),
    "examples/linmot/drive/main.py": ("flattrack", []),
    "examples/cell/drive/carriage.py": ("flattrack", PRESSES),
    "examples/cell/drive/lift.py": ("pushtrack", []),
    "examples/cell/drive/table.py": ("mc349", []),
}


LARGE = ("templates/press", "templates/xenax", "templates/modbus", "examples/linmot")
"""`check` warns of their size, and their READMEs say so."""


@pytest.mark.parametrize("name", RECIPES)
def test_it_has_no_warning_but_of_its_size(name):
    found = check_file(ROOT / name, firmware=BASE, model=MODELS[RECIPES[name][0]])
    assert [each.code for each in found] == ["MC702"] * name.startswith(LARGE)
    source = load_script(ROOT / name, BASE)
    assert source.script_id
    assert len(source.data) < LARGEST_KNOWN_SCRIPT


@pytest.mark.parametrize("folder", LARGE)
def test_the_readme_of_a_large_program_states_its_size(folder):
    readme = (ROOT / folder / "README.md").read_text(encoding="utf-8")
    stated = int(re.search(r"about ([\d,]+) tokens", readme)[1].replace(",", ""))
    tokens = ScriptText(load_script(ROOT / folder / "drive" / "main.py", BASE).data).tokens
    assert len(tokens) == pytest.approx(stated, abs=100)


@pytest.mark.parametrize("name", RECIPES)
def test_stress_finds_nothing(name):
    model, options = RECIPES[name]
    arguments = ["stress", str(ROOT / name), "--model", model, "--for=4s", "--runs=18", *options]
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert (result.exit_code, "No findings" in result.stdout) == (0, True), result.output


@pytest.mark.parametrize("name", RECIPES)
def test_a_month_of_waiting_is_jumped_and_moves_nothing(name):
    """Pass by pass, this would take hours."""
    month = 30 * 86_400 * SECOND
    scenario = Scenario(MODELS[RECIPES[name][0]], duration=month, stimuli=(SetInput(0, 1, True),))
    result = simulate(load_script(ROOT / name, BASE), scenario).to_json()
    assert (result["outcome"], result["moves"]) == ("time_limit", [])


@pytest.fixture
def noise():
    return random.Random(0)


def test_random_requests_do_not_end_the_modbus_server(drive, noise):
    drive.start(ROOT / "templates/modbus/drive/main.py")
    drive.run_for(10)
    peer = drive.connect(502)
    for _ in range(300):
        fields = [noise.choice((0, 0, 0, 1, 2, 3, 4, 128, 255)) for _ in range(noise.randrange(11))]
        request = bytes([noise.choice((1, 2, 3, 4, 5, 6, 15, 16, 99)), *fields])
        peer.send(struct.pack(">HHHB", 7, 0, len(request) + 1, 1) + request)
        length = struct.unpack(">4xHx", peer.receive(7))[0]
        assert peer.receive(length - 1)[0] & 0x7F == request[0]


@pytest.mark.filterwarnings("ignore::movingcap.testing.DriveWarning")
@pytest.mark.drive(model="flattrack")
def test_random_commands_do_not_end_the_xenax_script(drive, noise):
    script = drive.start(ROOT / "templates/xenax/drive/main.py")
    drive.run_for(10)
    names = sorted(script.COMMANDS)
    arguments = ("", "", "?", "0", "1", "-1", "2147483647", "9" * 30, " x", "1,2")
    for _ in range(400):
        drive.refgo(noise.choice(names) + noise.choice(arguments))
    for command in ("PW", "PO-2147483648", "GP"):
        drive.refgo(command)
    assert drive.running


@pytest.mark.filterwarnings("ignore::movingcap.testing.DriveWarning")
@pytest.mark.drive(model="flattrack")
def test_random_telegrams_do_not_end_the_linmot_script(drive, noise):
    drive.start(ROOT / "examples/linmot/drive/main.py")
    drive.run_for(10)
    peer = drive.udp(5010)
    for _ in range(400):
        control = noise.choice((0, 2, 2, 2, 2, 8, noise.getrandbits(16)))
        command = 0x1000 | noise.choice((0x11, 0x93, 0x19, noise.getrandbits(8)))
        peer.send(struct.pack("<3H", control, command, noise.getrandbits(noise.choice((3, 16)))))
        assert struct.unpack("<4H", peer.receive(8))[2] == command


def test_the_modbus_template_serves_pymodbus():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    script = load_script(ROOT / "templates/modbus/drive/main.py", BASE).data
    assert script.count(b"(502, 5020)") == 1
    with running_sim() as sim:
        sim.start(script.replace(b"(502, 5020)", b"(%d,)" % port))
        wait_for(lambda: "Modbus TCP on port" in sim.log())
        with ModbusTcpClient(sim.host, port=port, timeout=30) as plc:

            def position():
                registers = plc.read_input_registers(2, count=2).registers
                return plc.convert_from_registers(registers, plc.DATATYPE.INT32)

            target = plc.convert_to_registers(-70_000, plc.DATATYPE.INT32)
            assert plc.write_registers(0, [3, *target]).exception_code == 4
            assert not plc.write_register(0, 1).isError()
            assert not plc.write_registers(0, [3, *target]).isError()
            wait_for(lambda: position() == -70_000)
            assert plc.read_holding_registers(0, count=3).registers == [3, *target]
            assert plc.read_holding_registers(8, count=2).exception_code == 2
            plc.write_coils(0, [True, True])
            plc.write_coil(0, False)
            assert plc.read_coils(0, count=2).bits[:2] == [False, True]
            sim.api("input", pin=3, high=True)
            assert plc.read_discrete_inputs(0, count=4).bits[:4] == [False, False, True, False]
            plc.write_registers(0, [3, 0x7000, 0])
        wait_for(lambda: "the master is silent" in sim.log())
        with ModbusTcpClient(sim.host, port=port, timeout=30) as plc:
            wait_for(lambda: plc.read_input_registers(4, count=2).registers == [0, 0])
