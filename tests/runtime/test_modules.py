import pytest

from movingcap.running.scenario import CyclePower, RaiseFault, SetInput
from movingcap_shim.device.faults import FAULTS
from movingcap_shim.device.firmware import TICKS_PERIOD
from tests.support_drive import output_of, run_text

WAIT = "while not mc.ChkReady(): sys.wait(1)\n"


def test_motion_functions():
    lines = output_of(f"""
        def wait():
            {WAIT}
        print(mc.ChkReady(), mc.EnableDrive(), mc.ChkReady(), hex(mc.ReadStatusword()))
        mc.GoPosAbs(1000)
        print(mc.ChkReady(), mc.ChkEnabled(), mc.ChkMoving(), mc.GetOpMode())
        mc.GoPosRel(-300)
        wait()
        print(mc.GetActualPos(), mc.ChkMoving())
        mc.GoHome(35, 0, 0, -5)
        print(mc.GetActualPos(), mc.ChkReady(), mc.GetOpMode())
        mc.GoVel(-100)
        wait()
        mc.StopMotion()
        wait()
        print(mc.ReadObject(0x606C, 0), hex(mc.ReadStatusword()))
        mc.ContinueMotion()
        wait()
        print(mc.ReadObject(0x606C, 0))
        mc.PowerQuit()
        print(hex(mc.ReadStatusword()), mc.GetOpMode())
    """)
    assert lines == ["0 1 1 0x427", "0 0 1 1", "700 0", "-5 1 6", "0 0x407", "-100", "0x40 0"]


@pytest.mark.parametrize(
    ("function", "index"),
    [
        ("SetTargetPos", 0x607A),
        ("SetPosVel", 0x6081),
        ("SetAcc", 0x6083),
        ("SetDec", 0x6084),
        ("SetTorque", 0x6073),
        ("SetOpMode", 0x6060),
        ("WriteControl", 0x6040),
    ],
)
def test_setters(function, index):
    assert output_of(f"print(mc.{function}(6), mc.ReadObject({index}, 0))") == ["None 6"]


def test_a_fault_reads_as_ready_until_it_is_reset():
    text = f"""
        mc.EnableDrive()
        mc.GoPosAbs(9000000)
        {WAIT}
        status = mc.ChkMfrStatus
        print(mc.ChkError(), status(3), status(0), mc.EnableDrive(), mc.ChkError())
    """
    fault = RaiseFault(500_000, FAULTS["over_temperature"])
    assert output_of(text, stimuli=(fault,)) == ["1 1 0 1 0"]
    assert output_of(text, stimuli=(fault._replace(lasting=True),)) == ["1 1 0 0 1"]


def test_stale_ready():
    text = "mc.EnableDrive()\nmc.GoPosAbs(9000)\nprint(mc.ChkReady(), sys.wait(5), mc.ChkReady())"
    assert output_of(text, stale_ready=5000) == ["1 None 0"]


def test_bad_objects_answer_with_a_number_and_warn_with_the_line():
    result = run_text("""
        print(mc.WriteObject(0x340F, 1, -1), mc.ReadObject(0x340F, 1))
        print(hex(mc.WriteObject(0x6064, 0, 1)))
        print(hex(mc.ReadObject(0x2345, 0)))
        mc.SetOut(3)
    """)
    assert result["stdout"] == "0 -1\n0x6010002\n0x6020000\n"
    assert [warning[:22] for warning in result["warnings"]] == [
        "line 3: writing failed",
        "line 4: reading failed",
        "line 5: the mc349 has ",
    ]


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        ("mc.GoPosAbs(2**31)", "OverflowError"),
        ("mc.WriteObject(0x340F, 1, 0xFFFFFFFF)", "OverflowError"),
        ("mc.GoPosAbs('1')", "TypeError"),
        ("mc.GoPosAbs(position=1)", "TypeError"),
        ("mc.GoPosAbs()", "TypeError"),
        ("mc.ChkIn('1')", "TypeError"),
        ("mc.SetOut(None)", "TypeError"),
        ("mc.ReadObject(2**30, 0)", "TypeError"),
        ("sys.wait('1')", "TypeError"),
        ("refgo.cmd(5)", "TypeError"),
        ("time.time()", "AttributeError"),
        ("mcnet.McNet('nonsense')", "OSError"),
        ("import mccom", "ImportError"),
    ],
)
def test_wrong_calls_raise_on_their_line(call, kind):
    error = run_text(call)["error"]
    assert (error["type"], error["line"]) == (kind, 2)


def test_refgo_cmd():
    lines = output_of("""
        print(refgo.cmd("TS"), refgo.cmd("G5000"), refgo.cmd("TS"), refgo.cmd("TPSR"))
        sys.wait(1000)
        print(refgo.cmd("TP") + 1, refgo.cmd("OR6064,0"), refgo.cmd("WHAT"))
    """)
    assert lines == ["0 None 2 262", "5001 OR6064,0,5000 None"]


def test_a_loop_with_two_refgo_calls_takes_what_the_vendor_measured():
    lines = output_of("""
        start = time.ticks_us()
        for _ in range(1000):
            refgo.cmd("TP")
            refgo.cmd("TS")
        print(time.ticks_diff(time.ticks_us(), start) // 1000)
    """)
    assert lines == ["125"]


def test_ticks_wrap():
    text = """
        a, b = time.ticks_ms(), sys.time()
        time.sleep(2)
        print(time.ticks_ms(), time.ticks_diff(time.ticks_ms(), a), b, sys.time())
        print(time.ticks_add(a, 1005), time.ticks_add(0, -1))
    """
    assert output_of(text, uptime=(TICKS_PERIOD - 1000) * 1000) == [
        f"1000 2000 {TICKS_PERIOD - 1000} {1000 - TICKS_PERIOD}",
        f"5 {TICKS_PERIOD - 1}",
    ]
    assert output_of("time.sleep(537)\nprint(time.ticks_us())", 600) == ["129138"]


def test_cycle_time():
    lines = output_of("""
        sys.cycle_time_ms(0)
        for work in (3, 14, 0):
            sys.wait(work)
            print(sys.cycle_time_ms(10), sys.time())
    """)
    assert lines == ["7 10", "-4 24", "10 34"]


def test_exceptions_print_as_on_the_drive():
    lines = output_of("""
        try:
            [][0]
        except IndexError as error:
            sys.print_exception(error)
            print(sys.exc_info()[1] is error)
        sys.stdout.write(sys.implementation.platform)
    """)
    assert lines == [
        "Traceback (most recent call last):",
        '  File "<stdin>", line 3, in <module>',
        "IndexError: list index out of range",
        "True",
        "movingcap",
    ]


def test_stored_values_count_the_starts():
    text = """
        starts = mc.ReadObject(0x3410, 1) + 1
        mc.WriteObject(0x3410, 1, starts)
        if mc.ChkIn(1):
            mc.StorePermanent()
        print(starts, sys.time())
    """
    cycles = (CyclePower(second * 10**6) for second in (1, 2, 3))
    stimuli = (*cycles, SetInput(1_500_000, 1, True))
    assert output_of(text, stimuli=stimuli) == ["1 0", "1 0", "1 0", "2 0"]


def test_a_cycle_reports_its_overrun_in_whole_milliseconds():
    text = "sys.cycle_time_ms(0)\nfor work in (3, 15, 10):\n    sys.wait(work)\n"
    assert output_of(text + "    print(sys.cycle_time_ms(10))") == ["7", "-5", "-1"]


def test_a_number_beyond_the_ticks_warns_and_is_no_error():
    result = run_text("print(time.ticks_diff((1 << 29) + 5, 2) == 3)")
    assert (result["error"], result["stdout"]) == (None, "False\n")
    assert "the drive gives a meaningless result" in result["warnings"][0]
