"""Scripts whose values arrive at run time: the checker's verdict against the simulator's."""

import ast
import re

import pytest

from movingcap.running.scenario import Scenario, SendRefGo
from movingcap.running.simulation import Simulation
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.runtime.network import MemoryNetwork
from movingcap_shim.runtime.source import Source
from tests.support_check import findings, own_errors, scripts


class Talkative(MemoryNetwork):
    """Each socket has its data waiting when it is opened."""

    def __init__(self, data):
        super().__init__()
        self.data = data

    def open(self, endpoint, address):
        channel = super().open(endpoint, address)
        channel.received += self.data
        channel.connected = True
        return channel


def simulated_error(text, firmware):
    data = b"".join(map(ast.literal_eval, re.findall(r"^#< (.*)", text, re.MULTILINE)))
    commands = tuple(
        SendRefGo(20_000, each) for each in re.findall(r"^#<< (.*)", text, re.MULTILINE)
    )
    scenario = Scenario(firmware=firmware, duration=400_000, stimuli=commands)
    with Simulation(Source.from_text(text), scenario, Talkative(data)) as simulation:
        return simulation.run(None).to_json()["error"]


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
@pytest.mark.parametrize("text", scripts("drive_scripts.txt"))
def test_it_has_an_error_where_the_script_fails(text, firmware):
    """`#? CODE` marks a script whose failure hangs on a value, and so earns only that warning."""
    error = simulated_error(text, firmware)
    if mark := re.search(r"#\? (MC\d+)", text):
        assert error
        assert [(f.code, f.severity) for f in findings(text, firmware.name)] == [
            (mark[1], "warning")
        ]
    else:
        assert bool(own_errors(text, firmware)) == bool(error), error
