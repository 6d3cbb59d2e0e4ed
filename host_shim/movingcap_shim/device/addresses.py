"""Names for the objects that our code works with. `objects` describes them all."""

from movingcap_shim.device.models import INPUTS

Address = tuple[int, int]
"""Index and subindex."""


def label(address: Address) -> str:
    """An address as the manual writes it: 6081h, or 6092h.01h."""
    index, sub = address
    return f"{index:04X}h.{sub:02X}h" if sub else f"{index:04X}h"


ERROR_REGISTER = (0x1001, 0)
STATUS_REGISTER = (0x1002, 0)
ERROR_COUNT = (0x1003, 0)
ERROR_HISTORY = tuple((0x1003, sub) for sub in range(1, 5))
DEVICE_NAME = (0x1008, 0)
DEVICE_NAME = (0x1008, 0)
HARDWARE_VERSION = (0x1009, 0)
SOFTWARE_VERSION = (0x100A, 0)
STORE = (0x1010, 1)
FACTORY_RESET = (0x1011, 1)
HEARTBEAT_TIME = (0x1017, 0)
PRODUCT_CODE = (0x1018, 2)
SERIAL_NUMBER = (0x1018, 4)

MOTOR_PARAMETERS_INDEX = 0x3300
PAYLOAD = (0x3301, 4)

TEMPERATURE = (0x3401, 0x0A)
USER_INDEXES = range(0x340B, 0x3411)
ACCELERATION_TORQUE = (0x3401, 0x15)
DECELERATION_TORQUE = (0x3401, 0x16)
STALL_TORQUE = (0x3401, 0x18)
BLOCK_DETECTION_OFF = (0x3401, 0x1A)

SCRIPT_ID = (0x3500, 1)
SCRIPT_CONTROL = (0x3500, 2)
SCRIPT_LINE = (0x3500, 3)
AUTOSTART = (0x3500, 4)
SCRIPT_LENGTH = (0x3500, 5)
SCRIPT_CRC = (0x3500, 6)

VIRTUAL_INPUTS = (0x3510, 1)
INPUT_FUNCTION_COMMAND = (0x3510, 2)
INPUT_FUNCTION_BASE = 0x3510
OUTPUT_FUNCTION_BASE = 0x3610
"""Add the number of the pin to get the index of its function object."""

ERROR_CODE = (0x603F, 0)
CONTROLWORD = (0x6040, 0)
STATUSWORD = (0x6041, 0)
QUICK_STOP_OPTION = (0x605A, 0)
MODE = (0x6060, 0)
MODE_DISPLAY = (0x6061, 0)
POSITION_INCREMENTS = (0x6063, 0)
POSITION = (0x6064, 0)
POSITION_WINDOW = (0x6067, 0)
POSITION_WINDOW_TIME = (0x6068, 0)
VELOCITY_DEMAND = (0x606B, 0)
VELOCITY = (0x606C, 0)
VELOCITY_WINDOW = (0x606D, 0)
VELOCITY_WINDOW_TIME = (0x606E, 0)
MAX_CURRENT = (0x6073, 0)
CURRENT = (0x6078, 0)
TARGET_POSITION = (0x607A, 0)
HOME_OFFSET = (0x607C, 0)
MIN_POSITION = (0x607D, 1)
MAX_POSITION = (0x607D, 2)
POLARITY = (0x607E, 0)
MAX_PROFILE_VELOCITY = (0x607F, 0)
MAX_MOTOR_SPEED = (0x6080, 0)
PROFILE_VELOCITY = (0x6081, 0)
ACCELERATION = (0x6083, 0)
DECELERATION = (0x6084, 0)
QUICK_STOP_DECELERATION = (0x6085, 0)
ENCODER_INCREMENTS = (0x608F, 1)
ENCODER_REVOLUTIONS = (0x608F, 2)
GEAR_MOTOR_REVOLUTIONS = (0x6091, 1)
GEAR_SHAFT_REVOLUTIONS = (0x6091, 2)
FEED = (0x6092, 1)
FEED_SHAFT_REVOLUTIONS = (0x6092, 2)
HOMING_METHOD = (0x6098, 0)
HOMING_SPEED = (0x6099, 1)
HOMING_RETURN_SPEED = (0x6099, 2)
HOMING_ACCELERATION = (0x609A, 0)
JERK = (0x60A4, 0)
HOME_SWITCH_INPUT = (0x60B8, 0)
MAX_ACCELERATION = (0x60C5, 0)
MAX_DECELERATION = (0x60C6, 0)
POSITION_OPTIONS = (0x60F2, 0)
FOLLOWING_ERROR = (0x60F4, 0)
POSITION_DEMAND = (0x60FC, 0)
DIGITAL_INPUTS = (0x60FD, 0)
DIGITAL_OUTPUTS = (0x60FE, 1)
TARGET_VELOCITY = (0x60FF, 0)
SUPPORTED_MODES = (0x6502, 0)

SCALING = (
    ENCODER_INCREMENTS,
    ENCODER_REVOLUTIONS,
    GEAR_MOTOR_REVOLUTIONS,
    GEAR_SHAFT_REVOLUTIONS,
    FEED,
    FEED_SHAFT_REVOLUTIONS,
)
"""Write these before any position or velocity."""

INPUT_FUNCTIONS = tuple((INPUT_FUNCTION_BASE + pin, 1) for pin in INPUTS)
INPUT_RESULTS = tuple((INPUT_FUNCTION_BASE + pin, sub) for pin in INPUTS for sub in (3, 4))

STORE_SIGNATURE = 0x65766173
FACTORY_RESET_SIGNATURE = 0x64616F6C


ORDINARY_RANK = 1


def writing_rank(address: Address) -> int:
    """Sort parameters by this before writing them, to a simulated drive or a real one.

    The scaling gives the others their meaning. An input's function must not act before its target
    and speed are there. And writing the function clears the input's result registers.
    """
    if address in SCALING:
        return 0
    if address in INPUT_FUNCTIONS:
        return 2
    return 3 if address in INPUT_RESULTS else ORDINARY_RANK


def pin_bit(pin: int) -> int:
    """The mask of an input or output in 60FDh, 60FEh.01h and 3510h.01h."""
    return 1 << (15 + pin)
