"""RefGo, sockets, and several drives in a cell."""

import pytest

from movingcap.testing import InvariantError, ScriptError, WaitTimeoutError
from tests.testing.support import script

ECHO = """
    link = mcnet.McNet(%r)
    link.set_line_mode(1, 0, 10, 0, 0, 10)
    while True:
        line = link.readline()
        if line:
            link.write(line.upper())
"""
OWN_COMMANDS = script("""
    refgo.open(2)
    while True:
        command = refgo.read()
        if command == "HELLO":
            refgo.write("HELLO\\r\\n")
            time.sleep_ms(30)
            refgo.write("a > b\\r\\nwörld\\r\\n>")
        elif command:
            refgo.write("no prompt")
""")


def test_refgo_gives_the_answer_without_echo_and_prompt(drive):
    assert drive.refgo("OW6092,1,360") == "OW6092,1,360,OK"
    assert drive.refgo("G90\r") == drive.refgo("NONSENSE") == ""
    drive.run_until(lambda: drive.refgo("TP") == "90")
    assert drive.position == 90


def test_refgo_waits_for_a_scripts_own_answer(drive):
    drive.start(source=OWN_COMMANDS)
    assert drive.refgo("HELLO") == "a > b\nwörld"
    assert drive.refgo("TP") == "0"
    with pytest.raises(WaitTimeoutError, match=r"(?s)the prompt.*got only 'no prompt'"):
        drive.refgo("WHAT", timeout_ms=100)


def test_refgo_from_an_action_does_not_wait(drive):
    drive.start(source=OWN_COMMANDS)
    drive.after(10, lambda: drive.refgo("HELLO"))
    drive.after(20, lambda: drive.refgo("G1000"))
    drive.run_for(1000)
    assert drive.position == 1000


def test_a_client_of_the_scripts_server(drive):
    drive.start(source=script(ECHO % "SERVER:5000"))
    client = drive.connect(5000)
    client.send("one\ntwo\nthr")
    assert client.receive(until="\n") == b"ONE\n"
    assert client.receive(2) == b"TW"
    assert client.pending == b"O\n"
    with pytest.raises(WaitTimeoutError, match=r"9 bytes on port 5000; got only b'O\\n'"):
        client.receive(9, timeout_ms=100)
    client.close()
    second = drive.connect(5000)
    second.send(b"ee\n")
    assert second.receive() == b"THREE\n"
    drive.stop()
    assert not second.connected


def test_a_server_for_the_scripts_client(drive):
    server = drive.listen(502)
    drive.start(source=script("time.sleep(1)") + "\n" + script(ECHO % "plc:502"))
    server.send("hi\n")
    assert server.receive() == b"HI\n"
    with pytest.raises(ValueError, match="already listens"):
        drive.listen(502)


@pytest.mark.parametrize("settings", ["UDP:6000", "UDP:plc:6000"])
def test_a_udp_peer(drive, settings):
    drive.start(source=script(ECHO % settings))
    peer = drive.udp(6000)
    peer.send("hi\n")
    assert peer.receive() == b"HI\n"


def test_more_than_the_buffer_holds_arrives_whole(drive):
    text = "link = mcnet.McNet('SERVER:1'); n = 0\nwhile True:\n n += len(link.read() or '')"
    counter = drive.start(source=script(text))
    drive.connect(1).send(bytes(700_000))
    drive.run_for(1)
    assert counter.n == 700_000


def test_connecting_to_a_port_that_nobody_serves(drive):
    drive.start(source=script(ECHO % "SERVER:5000"))
    with pytest.raises(WaitTimeoutError, match="to accept a client on port 5001"):
        drive.connect(5001)


def test_three_axes_coordinate_by_pulse_lengths(cell):
    follower = """
        while True:
            while not mc.ChkIn(1): pass
            began = time.ticks_ms()
            while mc.ChkIn(1): pass
            if abs(time.ticks_diff(time.ticks_ms(), began) - %d) < 5:
                mc.GoPosRel(90)
    """
    boss, x, y = cell.add("boss"), cell.add("x"), cell.add("y", model="mc6xx")
    for axis, length in ((x, 20), (y, 50)):
        cell.wire(boss, 2, axis, 1)
        axis.start(source=script(follower % length, degrees=True))
    boss.start(
        source=script("""
            for length in (20, 50, 35, 50):
                time.sleep(2); mc.SetOut(2); time.sleep_ms(length); mc.ClearOut(2)
        """)
    )
    cell.never(lambda: x.moving and y.moving)
    cell.run_for(12_000)
    assert (x.position, y.position) == (90, 180)
    assert [pulse.length_ms for pulse in boss.output_pulses(2)] == [20, 50, 35, 50]


def test_wires_add_up_have_a_delay_and_can_break(cell, drive):
    a, b = cell.add("a"), cell.add("b")
    a.refgo("SO1")
    wire = cell.wire(a, 1, drive, 4)
    cell.wire(b, 1, drive, 4, delay_ms=8)
    assert drive.input(4)
    wire.cancel()
    b.refgo("SO1")
    assert cell.run_until(lambda: drive.input(4)) == 8
    drive.set_input(4, False)
    assert drive.input(4)
    b.power_cycle()
    assert cell.run_until(lambda: not drive.input(4)) == 8


def test_drives_reach_each_other_by_address(cell):
    for name in ("left", "right"):
        text = (
            f"link = mcnet.McNet('SERVER:7')\nwhile link.write('{name}') < 0: pass\ntime.sleep(9)"
        )
        cell.add(name, address=f"{name}.cell").start(source=script(text))
    asker = cell.add("asker")
    text = (
        "link = mcnet.McNet('right.cell:7')\nwhile not link.in_waiting(): pass\nprint(link.read())"
    )
    asker.start(source=script(text))
    assert asker.run_until_printed("b'") == "b'right'"


def test_a_failure_names_its_drive_and_shows_them_all(cell):
    lift, belt = cell.add("lift"), cell.add("belt")
    belt.start(source="missing")
    with pytest.raises(ScriptError, match="the script of belt failed"):
        lift.run_for(10)
    with pytest.raises(InvariantError, match=r"(?s)lift \(mc349\).*belt \(mc349\)"):
        cell.always(lambda: belt.running)


@pytest.mark.drive(model="mcn23", parameters={0x6083: 11})
def test_a_cells_drives_start_from_the_marker(cell):
    axis = cell.add("axis", parameters={0x6084: 22})
    assert (axis.read(0x6083), axis.read(0x6084)) == (11, 22)
    axis.refgo("SO1")
    assert axis.input(1)  # Only a model with combined pins does this.
