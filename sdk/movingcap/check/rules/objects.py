"""Objects and pins: the drive refuses or ignores the access, and the script runs on."""

from movingcap.check.rules.rule import warning

_MC = "import mcdrive as mc\n"

UNKNOWN = warning(
    "MC501",
    "unknown-object",
    """No such object is known for the model. Reading a missing object gives an error number as
    its value. A newer drive may have objects that we do not know.""",
    _MC + "mc.WriteObject(6081, 0, 500)",
    _MC + "mc.WriteObject(0x6081, 0, 500)",
)
READ_ONLY = warning(
    "MC502",
    "read-only-object",
    "The object is read-only. `WriteObject` returns an error code and changes nothing.",
    _MC + "mc.WriteObject(0x6064, 0, 0)",
    _MC + "mc.EnableDrive()\nmc.GoHome(35, 0, 0, 0)",
)
VALUE = warning(
    "MC503",
    "object-value",
    "The value is outside the object's type or choices.",
    _MC + "mc.SetTorque(70000)",
    _MC + "mc.SetTorque(700)",
)
PIN = warning(
    "MC504",
    "missing-pin",
    "The model lacks this input or output.",
    _MC + "mc.SetOut(0)",
    _MC + "mc.SetOut(1)",
)
MODE = warning(
    "MC505",
    "missing-mode",
    "The model lacks this mode of operation or homing method.",
    _MC + "mc.SetOpMode(8)",
    _MC + "mc.SetOpMode(1)",
)
