"""The builtins and the modules that a firmware has."""

from functools import cache

from movingcap.check.analysis import advice, classes
from movingcap.check.analysis.machine import Refused
from movingcap.check.analysis.signatures import DRIVE_MODULES, signatures
from movingcap.check.analysis.values import INT, STR, UNKNOWN, Native, Seq, Value, const, one, some
from movingcap.check.problem import readable
from movingcap.check.rules import api, language
from movingcap_shim.device.firmware import Firmware

ALIASES = {
    "drive": "mcdrive",
    "utime": "time",
    "struct": "ustruct",
    "ubinascii": "binascii",
    "ucollections": "collections",
}
_SYSTEM_VALUES = {
    "sys.platform": const("movingcap"),
    "sys.byteorder": const("little"),
    "sys.version": STR,
    "sys.implementation": some("implementation"),
    "sys.version_info": one(Seq("tuple", (const(3), const(4), const(0)), INT)),
}


@cache
def builtin(name: str) -> Value:
    types = "bool bytes dict enumerate filter int list map object range reversed str tuple type zip"
    if name == "Ellipsis":
        return const(...)
    return one(
        Native("type" if name in types.split() or classes.is_exception(name) else "function", name)
    )


@cache
def member(firmware: Firmware, owner: str, name: str) -> Value:
    shown, owner = owner, ALIASES.get(owner, owner)
    full = f"{owner}.{name}"
    if name == "__name__":
        return STR
    if name not in firmware.modules[owner]:
        elsewhere = [
            other
            for other in ("mcdrive", "refgo", "mcnet", "time", "sys", "gc")
            if name in firmware.modules[other]
        ]
        help_text = (
            advice.MODULE_MEMBERS.get(name)
            or (elsewhere and f"Did you mean {elsewhere[0]}.{name}?")
            or advice.did_you_mean(name, firmware.modules[owner])
        )
        message = advice.sentences(
            f"The drive has no {shown}.{readable(name)}.",
            advice.cure(firmware, lambda newer: name in newer.modules[owner]),
            help_text,
        )
        raise Refused(api.UNKNOWN_FUNCTION, "AttributeError", message)
    if owner == "builtins":
        return builtin(name)
    if full == "array.array":
        return one(Native("type", full))
    if owner not in DRIVE_MODULES or full in signatures():
        return one(Native("function", full))
    return _SYSTEM_VALUES.get(full, UNKNOWN)


def load(firmware: Firmware, name: str) -> Value:
    known = firmware.modules
    if name in known:
        return one(Native("module", name))
    if name == "mccom":
        message = "mccom is gone since firmware .10. Its functions are in refgo."
        raise Refused(api.MCCOM, "ImportError", message)
    top = name.partition(".")[0]
    if twins := [each for each in (f"u{name}", name.removeprefix("u"), top) if each in known]:
        hint = f"Import {twins[0]}."
    else:
        hint = advice.MODULES.get(top) or advice.did_you_mean(top, known)
    message = advice.sentences(
        f"The drive has no module {readable(name)}.",
        advice.cure(firmware, lambda newer: name in newer.modules),
        hint or "Put your own modules beside the script.",
    )
    raise Refused(language.MISSING_MODULE, "ImportError", message)
