"""Which values a drive refuses. Assumption A1: it neither truncates nor ignores them."""

from movingcap_shim.device import addresses as at
from movingcap_shim.device.cia402 import QuickStopOption
from movingcap_shim.device.models import INPUTS, Model
from movingcap_shim.device.objects import AbortCode, DataType, ObjectError, ObjectSpec

_CHOICES: dict[at.Address, tuple[int, ...]] = {
    at.QUICK_STOP_OPTION: tuple(option.value for option in QuickStopOption),
    at.ERROR_COUNT: (0,),
    at.SCRIPT_CONTROL: (0, 1, 2),
    at.AUTOSTART: (0, 1),
}
_SIGNATURES = {at.STORE: at.STORE_SIGNATURE, at.FACTORY_RESET: at.FACTORY_RESET_SIGNATURE}
_RESTRICTED = {*_CHOICES, *_SIGNATURES, *at.SCALING, at.MODE, at.INPUT_FUNCTION_COMMAND}


def checked_value(model: Model, spec: ObjectSpec, value: int) -> int:
    """The value as the object would hold it. Raises ObjectError if the drive refuses it."""
    kind, address = spec.type, spec.address
    if not spec.writable:
        raise ObjectError(AbortCode.READ_ONLY, f"{spec} is read-only")
    if not kind.minimum <= value <= kind.maximum or kind is DataType.STR:
        if not kind.accepts(value):
            raise ObjectError(
                AbortCode.BAD_VALUE, f"{spec} takes {kind.minimum} to {kind.maximum}, not {value}"
            )
        value = kind.wrap(value)
    if address not in _RESTRICTED:
        return value
    if address in _SIGNATURES and value != _SIGNATURES[address]:
        raise ObjectError(AbortCode.NOT_STORED, f"{spec} acts only on {_SIGNATURES[address]}")
    if address in at.SCALING and not value:
        raise ObjectError(AbortCode.BAD_VALUE, f"{spec} cannot be 0")
    if address == at.INPUT_FUNCTION_COMMAND and value and value >> 8 not in INPUTS:
        raise ObjectError(AbortCode.BAD_VALUE, f"{spec} needs an input 1 to 10 in its high byte")
    choices = tuple(map(int, model.modes)) if address == at.MODE else _CHOICES.get(address)
    if choices and value not in choices:
        listed = ", ".join(map(str, choices))
        raise ObjectError(
            AbortCode.BAD_VALUE, f"{spec} takes {listed} on the {model.name}, not {value}"
        )
    return value
