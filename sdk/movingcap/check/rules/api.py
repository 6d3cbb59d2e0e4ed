"""The drive's modules: functions, their arguments, and RefGo commands."""

from movingcap.check.rules.rule import error, warning

_MC = "import mcdrive as mc\n"
_REFGO = "import refgo\n"

UNKNOWN_FUNCTION = error(
    "MC401",
    "unknown-function",
    "The module has no such name on the drive.",
    _MC + "print(mc.GetActualPosition())",
    _MC + "print(mc.GetActualPos())",
)
ARGUMENTS = error(
    "MC402",
    "api-arguments",
    "The function does not take these arguments. The drive's functions take no keywords.",
    _MC + "mc.WriteObject(0x3410, 1, value=5)",
    _MC + "mc.WriteObject(0x3410, 1, 5)",
)
OVERFLOW = error(
    "MC403",
    "overflow",
    """The drive's functions take values from -2,147,483,647 to 2,147,483,647. Write a 32-bit
    pattern with its top bit set as a negative number.""",
    _MC + "mc.WriteObject(0x3410, 1, 0xFFFFFFFF)",
    _MC + "mc.WriteObject(0x3410, 1, -1)",
)
GARBAGE_ARGUMENT = error(
    "MC404",
    "unchecked-argument",
    """The drive does not check this argument, and acts on garbage unless it is a small integer.
    That holds for index, subindex, pin, mode, torque, controlword and `sys.wait`. An integer is big
    from 536,870,912 on, and so is everything computed from a big one, however small: `n * 1000000
    // 2000000` is big from n = 537. It is a warning where that depends on values from outside, and
    for ticks and the index of `list.insert`, which give only a wrong result.""",
    _MC + "entry = 0x60410010\nprint(mc.ReadObject(entry >> 16, 0))",
    _MC + "entry = 0x60410010\nprint(mc.ReadObject(int(str(entry >> 16)), 0))",
)
OLD_REFGO = warning(
    "MC405",
    "old-refgo",
    "These `refgo` arguments are those of the firmware of October 2025.",
    _REFGO + 'refgo.open("refgo", 0)\nprint(refgo.read(0, 0))',
    _REFGO + "refgo.open(1)\nprint(refgo.read())",
)
MCCOM = error(
    "MC406",
    "mccom",
    "The module `mccom` is gone since firmware .10. Its functions are in `refgo`.",
    "import mccom",
    "import refgo",
)
CHK_ENABLED = warning(
    "MC407",
    "chk-enabled",
    "`ChkEnabled` does not tell whether the drive is enabled. It returns the same as `ChkReady`.",
    _MC + "print(mc.ChkEnabled())",
    _MC + "print(mc.ReadStatusword() & 0x6F == 0x27)",
)
CONTINUE_MOTION = warning(
    "MC408",
    "continue-motion",
    """`ContinueMotion` stops the axis in the vendor's published firmware source. The simulator
    resumes, as the documentation says. The rule is silent where `EnableDrive()` and a move
    follow, as that works either way.""",
    _MC + "mc.StopMotion()\nmc.ContinueMotion()",
    _MC + "mc.StopMotion()\nmc.EnableDrive()\nmc.GoPosAbs(1000)",
)
TPSR = warning(
    "MC409",
    "tpsr",
    """`refgo.cmd("TPSR")` reads hexadecimal digits as decimal in the vendor's published firmware
    source. Its bits are then wrong.""",
    _REFGO + 'print(refgo.cmd("TPSR") & 8)',
    _MC + "print(mc.ReadStatusword() & 0x400)",
)
REFGO_COMMAND = warning(
    "MC410",
    "refgo-command",
    "The RefGo command is unknown or malformed. The drive ignores it without an exception.",
    _REFGO + 'refgo.cmd("OW6081,500")',
    _REFGO + 'refgo.cmd("OW6081,0,500")',
)
SOCKET_SETTINGS = warning(
    "MC411",
    "socket-settings",
    """The socket's settings have no documented form. The forms are `SERVER:port`,
    `SERVER:ip:port`, `host:port`, `UDP:port` and `UDP:ip:port`.""",
    'import mcnet\nlink = mcnet.McNet("SERVER 5000")',
    'import mcnet\nlink = mcnet.McNet("SERVER:5000")',
)
NOT_CALLED = warning(
    "MC412",
    "function-not-called",
    "A function without brackets is not called. As a condition it is always true.",
    _MC + 'if mc.ChkError:\n    print("fault")',
    _MC + 'if mc.ChkError():\n    print("fault")',
)
