"""`pytest --drive`, against `movingcap sim` on real sockets."""

import signal
import socket
import subprocess
import sys

import pytest

from tests.support_sim import PATIENCE, running_sim, wait_for

MOVING = 0x100
SPINNER = """
    SPIN = "import mcdrive as mc\\nmc.EnableDrive()\\nmc.GoVel(500)\\nwhile True: pass"

    def spin(drive):
        drive.start(source=SPIN)
        drive.set_input(3, True)
        drive.run_until(lambda: drive.velocity > 100)
"""


@pytest.fixture(scope="module")
def sim():
    with running_sim() as sim:
        yield sim


def assert_at_rest(sim):
    assert not sim.read(0x6041) & MOVING
    assert [sim.read(0x606C), sim.read(0x3500, 2), sim.read(0x3510, 1)] == [0, 0, 0]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def test_the_same_tests_pass_on_the_simulator_and_on_a_drive(project, pytester, sim):
    project(f"""
        from movingcap.testing import InvariantError, RefusedError, ScriptError

        def test_button(drive):
            drive.never(lambda: drive.position > 180)
            drive.start()
            drive.run_for(100)
            drive.pulse_input(1, 300)
            drive.run_until(lambda: drive.position == 180, timeout_ms=30_000)
            drive.run_until_printed("arrived")
            drive.run_until(lambda: drive.output(1))
            assert (drive.refgo("TP"), drive.refgo("NONSENSE")) == ("180", "")

        @pytest.mark.drive(parameters={{0x6083: 123}})
        def test_nothing_is_left_of_the_test_before(drive):
            assert (drive.read(0x6092, 1), drive.read(0x6083)) == (65536, 123)
            assert (drive.output(1), drive.running, drive.stdout) == (False, False, "")
            drive.write(0x607F, 0, 0x80000000)
            assert drive.read(0x607F) == 0x80000000
            with pytest.raises(RefusedError):
                drive.write(0x6064, 0, 1)
            drive.after(50, lambda: drive.set_input(4, True))
            drive.never(lambda: drive.input(4))
            with pytest.raises(InvariantError):
                drive.run_for(30_000)

        def test_crash(drive):
            drive.start()
            drive.set_input(2, True)
            with pytest.raises(ScriptError) as raised:
                drive.run_for(30_000)
            assert (raised.value.type, raised.value.line) == ("TypeError", 5)
            assert "main.py" in str(raised.value)
            assert drive.stdout == ""

        def test_a_printed_traceback_is_no_crash(drive):
            drive.start(source='''
                import sys, time
                try:
                    [][1]
                except IndexError as error:
                    sys.print_exception(error)
                print("Tür")
            ''')
            drive.run_until_finished()
            assert drive.stdout.startswith("Traceback") and drive.stdout.endswith("\\nTür\\n")

        def test_socket(drive):
            drive.start(source='''
                import mcnet, time
                link = mcnet.McNet("SERVER:{(port := free_port())}")
                while True:
                    data = link.read() or b""
                    if data == b"!":
                        link.close()
                        link.open("SERVER:{port}")
                    link.write(data.upper())
                    time.sleep_ms(5)
            ''')
            client = drive.connect({port}, 30_000)
            client.send("ping")
            assert client.receive(4, timeout_ms=30_000) == b"PING"
            client.send("!")
            drive.run_until(lambda: not client.connected, 30_000)
            drive.run_for(300)
            successor = drive.connect({port}, 30_000)
            successor.send("next")
            assert successor.receive(4, timeout_ms=30_000) == b"NEXT"
            drive.stop()
            assert not drive.running
    """)
    pytester.runpytest().assert_outcomes(passed=5)
    result = pytester.runpytest(*sim.flags)
    result.assert_outcomes(passed=5)
    result.stdout.fnmatch_lines([f"movingcap: the tests run on the real drive {sim.drive}"])
    assert "code: upload complete" in sim.log()
    assert (sim.read(0x6083), sim.read(0x3500, 4)) == (1000, 0)


def test_what_hardware_cannot_do_skips_with_a_reason(project, pytester, sim):
    project(
        SPINNER
        + """
    def test_power(drive): drive.power_cycle()
    def test_load(drive): drive.load()
    def test_cell(cell): pass
    @pytest.mark.drive(uptime_ms=5)
    def test_uptime(drive): pass
    @pytest.mark.drive(model="flattrack")
    def test_model(drive): pass
    def test_fault(drive):
        spin(drive)
        drive.after(1, lambda: drive.inject_fault("stroke"))
        drive.run_for(30_000)
    """
    )
    result = pytester.runpytest("-rs", *sim.flags)
    result.assert_outcomes(skipped=6)
    result.stdout.fnmatch_lines_random(
        [
            "*test_main.py*a real drive cannot be switched off by a test",
            "*a real drive cannot be given a fault",
            "*a real drive cannot be given an uptime",
            "*the test is for the flattrack, and * is a mc349",
        ]
    )
    assert_at_rest(sim)


def test_failures_stop_the_drive_and_a_late_crash_is_not_missed(project, pytester, sim):
    project(
        SPINNER
        + """
    def test_crash_after_the_last_wait(drive):
        drive.start(source="import mcdrive as mc\\nwhile not mc.ChkIn(1): pass\\nmissing")
        drive.set_input(1, True)
        while drive.read(0x3500, 2):
            pass

    def test_timeout(drive):
        spin(drive)
        drive.run_until(lambda: not drive.moving, 100)
    """
    )
    result = pytester.runpytest(*sim.flags)
    result.assert_outcomes(failed=2)
    result.stdout.fnmatch_lines(["NameError*", "E *is running at line 4", "E *moving at *"])
    assert_at_rest(sim)


def test_a_drive_that_no_test_fits_is_left_alone(project, pytester, sim):
    project("def test_it(drive): pass", 'model = "shorttrack"')
    sim.start("while True: pass")
    pytester.runpytest(*sim.flags).assert_outcomes(skipped=1)
    assert sim.read(0x3500, 2) == 1


def test_a_script_that_takes_over_refgo_is_stopped_too(project, pytester, sim):
    project("""
        def test_it(drive):
            drive.start(source='''
                import mcdrive as mc, refgo, time
                mc.EnableDrive(); mc.GoVel(500); refgo.open(3); print("open")
                while True:
                    if refgo.read() == "HI":
                        refgo.write("HI\\\\r\\\\nho\\\\r\\\\n>")
                    time.sleep_ms(1)
            ''')
            drive.run_until_printed("open")
            assert drive.refgo("HI", 30_000) == "ho"
    """)
    sim.start("import refgo\nrefgo.open(3)\nprint('mine')\nwhile True: refgo.read()")
    wait_for(lambda: "mine" in sim.log())
    pytester.runpytest(*sim.flags).assert_outcomes(passed=1)
    assert_at_rest(sim)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_a_run_that_is_told_to_end_stops_the_axis(project, sim):
    root = project(SPINNER + "\n    def test_it(drive): spin(drive); drive.run_for(600_000)")
    command = [sys.executable, "-m", "pytest", *sim.flags]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: sim.read(0x606C) > 100)
            process.send_signal(signal.SIGTERM)
            assert process.wait(PATIENCE) == pytest.ExitCode.INTERRUPTED
        finally:
            process.kill()
    assert_at_rest(sim)


def test_a_silent_console_fails_the_test(project, pytester, sim):
    project(SPINNER + "\n    def test_it(drive): spin(drive)")
    with socket.socket(type=socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        result = pytester.runpytest(*sim.flags, "--console-port", str(mute.getsockname()[1]))
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["E *console (UDP port *) is silent*"])
    assert_at_rest(sim)


def test_a_drive_that_is_lost_while_it_moves_ends_the_run_loudly(project, pytester):
    with running_sim() as sim:
        project(
            SPINNER
            + f"""
    def test_it(drive):
        import os, signal
        spin(drive)
        os.kill({sim.process.pid}, getattr(signal, "SIGKILL", signal.SIGTERM))
        drive.run_until(lambda: not drive.moving)

    def test_next(drive): pass
    """
        )
        result = pytester.runpytest(*sim.flags)
        result.assert_outcomes(failed=1, errors=1)
        result.stdout.fnmatch_lines(["*COULD NOT STOP THE AXIS*", "*no more tests run*"])


def test_an_unreachable_drive_is_one_message(project, pytester):
    project("def test_a(drive): pass\ndef test_b(drive): pass")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = str(closed.getsockname()[1])
        result = pytester.runpytest("--drive", f"127.0.0.1:{port}", "--refgo-port", port)
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines([f"cannot reach RefGo at 127.0.0.1, port {port}*"])


def test_only_the_flag_leads_to_a_drive(project, pytester, sim, monkeypatch):
    ports = f"refgo_port = {sim.refgo_port}, console_port = {sim.console_port}"
    project(
        "def test_it(drive): drive.power_cycle()",
        f'drives = {{ default = {{ host = "{sim.drive}", {ports} }} }}',
    )
    monkeypatch.setenv("MOVINGCAP_DRIVE", "default")
    pytester.runpytest().assert_outcomes(passed=1)
    pytester.runpytest("--drive", "default").assert_outcomes(skipped=1)


def test_wrong_usage_is_refused_before_any_test(project, pytester, sim):
    project("def test_it(drive): pass")
    for options, message in (
        (["--drive", "no such host!"], "is not a drive's address"),
        ([*sim.flags, "-p", "xdist", "-n", "2"], "Leave out -n"),
    ):
        result = pytester.runpytest(*options)
        assert result.ret == pytest.ExitCode.USAGE_ERROR
        assert message in result.stderr.str()
