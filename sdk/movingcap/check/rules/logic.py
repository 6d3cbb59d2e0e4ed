"""Drive logic: the script runs, and goes wrong on the machine."""

from movingcap.check.rules.rule import warning

_MC = "import mcdrive as mc\n"
_START = "import time\nstart = time.ticks_ms()\n"

TICKS = warning(
    "MC601",
    "raw-ticks",
    """Plain arithmetic on clock values fails when the clock wraps. `ticks_ms` and `sys.time` wrap
    after 149 hours, and `ticks_us` after 537 seconds. Try it with `movingcap run --uptime`.""",
    _START + "print(time.ticks_ms() - start)",
    _START + "print(time.ticks_diff(time.ticks_ms(), start))",
)
NOT_ENABLED = warning(
    "MC602",
    "motion-without-enable",
    """The script moves the axis, but never enables the drive. A controlword, a RefGo motion
    command or an input function counts as enabling.""",
    _MC + "mc.GoPosAbs(1000)",
    _MC + "mc.EnableDrive()\nmc.GoPosAbs(1000)",
)
NO_FAULT_CHECK = warning(
    "MC603",
    "ready-without-fault-check",
    """`ChkReady` is also 1 after a fault, and the script never looks for one. It would go on as if
    the axis had arrived.""",
    _MC + "while not mc.ChkReady():\n    pass",
    _MC + 'while not mc.ChkReady():\n    pass\nif mc.ChkError():\n    raise OSError("fault")',
)
STORE_IN_LOOP = warning(
    "MC604",
    "store-in-loop",
    """An endless loop stores the parameters on each pass, or for as long as an input is held.
    Storing wears the memory and stalls motion. A store behind a flag or a command is fine.""",
    _MC + "while True:\n    mc.StorePermanent()",
    _MC + "mc.StorePermanent()",
)
RECURSION = warning(
    "MC605",
    "unbounded-recursion",
    """The function calls itself with nothing that limits the depth. The drive has no stack check,
    so it crashes.""",
    'def cycle():\n    print("part")\n    cycle()\ncycle()',
    'while True:\n    print("part")',
)
MISSING_ID = warning(
    "MC606",
    "missing-id",
    "The script has no `#id` line. The drive shows that text as the script's name.",
    'print("ready")',
    '#id feeder 1.0\nprint("ready")',
)
TICKS_SPAN = warning(
    "MC607",
    "ticks-span",
    """The time is too long for the tick functions. `ticks_diff` turns negative at 268,435,456
    ticks: 74 hours of milliseconds, or 268 seconds of microseconds.""",
    _START + "deadline = time.ticks_add(start, 7 * 24 * 3600 * 1000)",
    _START + "next_hour = time.ticks_add(start, 3600 * 1000)",
)
