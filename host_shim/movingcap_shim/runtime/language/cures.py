"""Which newer firmware has what a script's error found missing."""

from collections.abc import Callable
from typing import TypeVar

from movingcap_shim.device.firmware import Firmware, first_newer
from movingcap_shim.runtime.language.names import helper

Error = TypeVar("Error", bound=BaseException)

_NEEDS = helper("needs")


def needing(error: Error, has: Callable[[Firmware], bool]) -> Error:
    """Notes on an error which firmwares would not raise it."""
    vars(error)[_NEEDS] = has
    return error


def has_compat(firmware: Firmware) -> bool:
    return firmware.cpython_compat


def curing_firmware(error: BaseException, firmware: Firmware) -> Firmware | None:
    if type(error) is NameError:  # The host raises this one.
        name = error.name
        return first_newer(firmware, lambda other: name in other.builtins)
    has = vars(error).get(_NEEDS)
    return first_newer(firmware, has) if has else None


def only_from(newer: Firmware) -> str:
    return f"A newer firmware has this. If your drive does, use --firmware {newer.name}."
