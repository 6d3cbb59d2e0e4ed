"""The unit of each object's value, in words. `units` does the arithmetic."""

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import INPUTS, OUTPUTS, Model
from movingcap_shim.device.objects import ObjectSpec, Quantity


def _of_inputs(*subindexes: int) -> list[Address]:
    return [(at.INPUT_FUNCTION_BASE + pin, sub) for pin in INPUTS for sub in subindexes]


_POSITIONS = {
    at.POSITION,
    *_of_inputs(8),
    *((at.OUTPUT_FUNCTION_BASE + pin, sub) for pin in OUTPUTS for sub in (3, 4, 5, 6)),
}
_VELOCITIES = {at.VELOCITY, at.VELOCITY_DEMAND, *_of_inputs(6)}
_ACCELERATIONS = {
    *(at.ACCELERATION, at.DECELERATION, at.QUICK_STOP_DECELERATION, at.HOMING_ACCELERATION),
    *(at.MAX_ACCELERATION, at.MAX_DECELERATION, *_of_inputs(7, 9)),
}
_ON_EVERY_MODEL = {
    **dict.fromkeys(
        (at.POSITION_WINDOW_TIME, at.VELOCITY_WINDOW_TIME, at.HEARTBEAT_TIME, *_of_inputs(5)), "ms"
    ),
    **dict.fromkeys((at.MAX_CURRENT, at.CURRENT, *_of_inputs(10)), "0.1 % of the rated current"),
    **dict.fromkeys(
        (at.ACCELERATION_TORQUE, at.DECELERATION_TORQUE, at.STALL_TORQUE),
        "0.1 % of the rated torque",
    ),
    **dict.fromkeys(
        (at.POSITION_INCREMENTS, at.POSITION_DEMAND, at.ENCODER_INCREMENTS), "encoder increments"
    ),
    at.FEED: "position units",
    at.JERK: "1000 position units/s³",
    at.MAX_MOTOR_SPEED: "motor rpm",
    at.PAYLOAD: "g",
    at.SCRIPT_LENGTH: "bytes",
    at.TEMPERATURE: "°C",
    (0x6075, 0): "mA",
}


def unit_of(spec: ObjectSpec, model: Model) -> str | None:
    """None where the value has none, or we do not know it."""
    if spec.quantity is Quantity.POSITION or spec.address in _POSITIONS:
        return "position units, as gear (6091h) and feed (6092h) define them"
    if spec.quantity is Quantity.VELOCITY or spec.address in _VELOCITIES:
        if model.linear:
            return "position units/s"
        return "motor rpm while gear and feed are at their defaults, else position units/s"
    if spec.address in _ACCELERATIONS:
        return "1000 position units/s²" if model.linear else "1/36 motor rev/s²"
    return _ON_EVERY_MODEL.get(spec.address)
