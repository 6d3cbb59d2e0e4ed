"""`Counter` keeps its count over a power cut, and seldom stores."""

import pytest

from movingcap.testing import TICKS_WRAP_MS
from movingcap_shim.sim.events import MemoryChanged
from tests.building.support import write

MINUTE, HOUR = 60_000, 3_600_000
SCRIPT = """
import time
import mcdrive as mc
from mclib import Counter

counter = Counter(3)
while True:
    if mc.ReadObject(0x340B, 1):
        mc.WriteObject(0x340B, 1, 0)
        counter.add()
    counter.poll()
    time.sleep_ms(100)
"""


@pytest.fixture
def stores(drive, tmp_path):
    """Starts the script, and collects its stores."""
    drive.start(write(tmp_path, SCRIPT))
    drive.run_for(10)
    events = []
    journal = drive._device.simulated("show its stores").sim.journal
    journal.subscribe(lambda event: type(event) is MemoryChanged and events.append(event))
    return events


def count(drive, parts, every_ms):
    for _ in range(parts):
        drive.write(0x340B, 1, 1)
        drive.run_for(every_ms)


def after_a_power_cut(drive):
    drive.power_cycle()
    drive.run_for(10)
    return drive.read(0x3410, 3)


def test_a_pause_keeps_the_count_and_a_cut_in_mid_work_loses_the_rest(drive, stores):
    count(drive, 5, 1000)
    drive.run_for(10_000)
    count(drive, 2, 1000)
    assert (drive.read(0x3410, 3), len(stores)) == (7, 1)
    assert after_a_power_cut(drive) == 5
    count(drive, 1, 11_000)
    assert after_a_power_cut(drive) == 6


@pytest.mark.drive(uptime_ms=TICKS_WRAP_MS - HOUR // 2)
def test_work_without_a_pause_is_stored_once_an_hour(drive, stores):
    count(drive, 900, 9000)
    assert len(stores) == 2
    assert after_a_power_cut(drive) == pytest.approx(800, abs=1)


def test_many_pauses_use_up_the_spare_stores_and_idle_hours_win_them_back(drive, stores):
    count(drive, 150, MINUTE)
    assert len(stores) == 4 + 2
    drive.run_for(100 * HOUR)
    assert len(stores) == 4 + 3
    count(drive, 10, MINUTE)
    assert len(stores) == 4 + 3 + 4


@pytest.mark.drive(quirks=["no_moving_bit"])
def test_a_store_waits_until_the_axis_stands(drive, stores):
    drive.refgo("JP")
    count(drive, 1, 2 * HOUR)
    assert stores == []
    drive.refgo("SM")
    drive.run_for(1000)
    assert after_a_power_cut(drive) == 1


def test_a_count_that_a_client_sets_is_kept_and_wraps(drive, stores):
    drive.write(0x3410, 3, 0x7FFFFFFF)
    drive.run_for(11_000)
    assert after_a_power_cut(drive) == 0x7FFFFFFF
    count(drive, 2, 1000)
    assert drive.read(0x3410, 3) == 1


def test_storing_on_demand(drive, tmp_path):
    head = "from mclib import Counter\nparts = Counter(3)\n"
    drive.start(write(tmp_path, head + "parts.add(4)\nprint(parts.store(), parts.store())"))
    drive.run_until_finished()
    assert drive.stdout == "True False\n"
