"""Scripts, objects, faults, power and mechanics."""

import struct

import pytest

from movingcap.testing import TICKS_WRAP_MS, Emergency, Pulse, RefusedError, ScriptError
from tests.testing.support import TABLE, script

STORE = (0x1010, 1, 0x65766173)


def test_an_exception_ends_the_wait_with_the_scripts_traceback(drive):
    drive.start(source=TABLE)
    drive.after(500, lambda: drive.set_input(2, True))
    with pytest.raises(ScriptError) as raised:
        drive.run_for(5000)
    assert (raised.value.type, raised.value.line) == ("TypeError", 5)
    assert "line 18, in <module>\n    turn_to(None)" in str(raised.value)
    assert drive.time_ms < 510
    assert not drive.running


def test_what_the_drive_cannot_compile_fails_at_the_start(drive):
    with pytest.raises(ScriptError) as raised:
        drive.start(source="x = 1\ny = 0.5")
    assert (raised.value.type, raised.value.line) == ("SyntaxError", 2)


@pytest.mark.drive(firmware="extended")
def test_the_marker_chooses_the_firmware(drive):
    drive.start(source='print("abc"[1:])')
    assert drive.run_until_printed("b") == "bc"


@pytest.mark.drive(uptime_ms=TICKS_WRAP_MS - 5)
def test_the_marker_sets_the_uptime(drive):
    drive.start(source=script("print(time.ticks_ms()); time.sleep_ms(7); print(time.ticks_ms())"))
    drive.run_until_finished()
    assert drive.stdout.split() == [str(2**29 - 5), "2"]


@pytest.mark.drive(stale_ready_ms=5)
def test_a_stale_ready_bit_cuts_a_careless_scripts_move_short(drive):
    text = "for p in (90, 180, 0):\n mc.GoPosAbs(p)\n while not mc.ChkReady(): pass"
    drive.start(source=script(text, degrees=True))
    drive.run_for(5000)
    assert not all(move.completed for move in drive.moves)


def test_the_axis_goes_on_when_the_script_is_stopped(drive):
    drive.start(source=script("mc.GoVel(100)\nwhile True: pass", degrees=True))
    drive.run_for(1000)
    drive.stop()
    drive.run_for(1000)
    assert (drive.running, drive.velocity) == (False, 100)


def test_objects_are_read_in_their_own_type_and_refusals_raise(drive):
    drive.write(0x6092, 1, 360)
    drive.write(0x607A, 0, -5)
    assert (drive.read(0x6092, 1), drive.read(0x607A)) == (360, -5)
    with pytest.raises(RefusedError, match="read-only"):
        drive.write(0x6064, 0, 1)
    with pytest.raises(RefusedError, match="no object 1234h"):
        drive.read(0x1234)
    with pytest.raises(RefusedError, match="is text"):
        drive.read(0x1008)
    assert drive.warnings == []


def test_a_power_cycle_keeps_what_is_stored_and_starts_the_script_again(drive):
    drive.start(source=script("print(mc.ReadObject(0x6081, 0), time.ticks_ms()); mc.SetOut(1)"))
    drive.write(0x6081, 0, 111)
    drive.write(*STORE)
    drive.write(0x6081, 0, 222)
    drive.run_for(1000)
    drive.power_cycle()
    assert not drive.output(1)
    drive.run_until_finished()
    assert drive.stdout == "222 0\n111 0\n"


def test_starting_a_script_stores_no_parameter(drive):
    drive.write(0x6081, 0, 222)
    drive.start(source=TABLE, autostart=False)
    drive.power_cycle()
    assert (drive.running, drive.read(0x6081)) == (False, 1000)


@pytest.mark.drive(parameters={0x6081: 90, (0x6092, 1): 360, "6083.0": 77})
def test_the_markers_parameters_are_stored_with_the_scaling_first(drive):
    drive.power_cycle()
    assert [drive.read(0x6081), drive.read(0x6092, 1), drive.read(0x6083)] == [90, 360, 77]


def test_a_lasting_fault_cannot_be_reset(drive):
    drive.inject_fault("under_voltage", lasting=True)
    drive.start(source=script("while not mc.EnableDrive(): time.sleep_ms(100)"))
    drive.run_for(1000)
    assert (drive.faults, drive.running) == (["under_voltage"], True)
    drive.remove_fault_cause("under_voltage")
    drive.run_until_finished(timeout_ms=200)
    assert (drive.faults, drive.enabled) == ([], True)


def test_emergency_messages_of_the_drive_and_of_the_script(drive):
    drive.start(source=script("time.sleep_ms(5); mc.SendEmcyMsg(42)"))
    drive.run_for(10)
    drive.inject_fault("over-temperature")
    assert drive.emergencies == [Emergency(5, 0x509B, 0, 42), Emergency(10, 0x4210, 9, 0)]


def test_a_polling_script_sees_the_temperature(drive):
    drive.start(source=script("while mc.ReadObject(0x3401, 10) < 80: pass"))
    drive.after(30_000, lambda: drive.set_temperature(85))
    drive.run_until_finished()
    assert drive.time_ms == 30_000


@pytest.mark.drive(mechanics={"end_stops": (-10, 170), "friction": 40})
def test_an_obstacle_comes_and_goes_and_the_rest_of_the_mechanics_stay(drive):
    drive.write(0x3401, 0x1A, 0xF)
    drive.start(source=script("mc.GoPosAbs(180)", degrees=True))
    drive.set_mechanics(obstacle=60)
    drive.run_for(2000)
    assert (drive.position, drive.current) == (60, drive.read(0x6073))
    drive.set_mechanics(obstacle=None)
    drive.run_for(2000)
    assert drive.position == 170


def test_a_sensor_trips_at_a_position(drive):
    sensor = drive.add_sensor(3, lambda: drive.position >= 100)
    text = "mc.GoVel(100)\nwhile not mc.ChkIn(3): pass\nprint(mc.GetActualPos())"
    drive.start(source=script(text, degrees=True))
    drive.run_until_finished()
    assert drive.stdout == "100\n"
    sensor.cancel()
    assert not drive.input(3)


def test_moves_pulses_and_warnings_are_recorded(drive):
    drive.start(
        source=script("""
            mc.GoPosAbs(5)
            mc.EnableDrive()
            mc.SetOut(2); mc.GoPosAbs(1000); time.sleep_ms(250); mc.ClearOut(2)
        """)
    )
    drive.run_until_finished()
    (move,) = drive.moves
    assert (move.start, move.target, move.completed, move.line) == (0, 1000, True, 4)
    assert drive.output_pulses(2) == [Pulse(0, 250)]
    (warning,) = drive.warnings
    assert warning.startswith("line 2: ")
    assert "ignored" in warning


@pytest.mark.drive(model="flattrack-ethercat")
def test_the_process_image_is_exchanged_while_a_script_runs(drive):
    drive.start(source=script("while mc.GetActualPos() < 500: pass\nprint('halfway')"))
    master = drive.ethercat(cycle_ms=2)
    for controlword in (6, 7, 15):
        master.exchange(controlword=controlword, mode=8)
    for target in range(100, 1001, 100):
        feedback = master.exchange(target_position=target)
        assert (feedback.position, feedback.mode) == (target, 8)
    assert master.exchange(outputs=1 << 16).inputs == 1 << 16
    assert (drive.stdout, drive.time_ms) == ("halfway\n", 28)


@pytest.mark.drive(model="flattrack-ethercat")
def test_the_short_mapping_as_bytes(drive):
    master = drive.ethercat(mapping=2)
    answer = master.exchange_bytes(struct.pack("<Hiib", 6, 0, 0, 8))
    assert struct.unpack("<Hiib", answer) == (0x21, 0, 0, 8)
    assert master.exchange(controlword=7).mode == 8
    with pytest.raises(ValueError, match="has no outputs"):
        master.exchange(outputs=1)
    with pytest.raises(ValueError, match="does not fit"):
        master.exchange(controlword=1 << 16)
