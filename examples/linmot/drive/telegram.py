"""The layout of the LinMot telegram. Compare everything here with the PLC program."""

# The modules that the PLC has configured. They follow each other in this order.
CONTROL_IN = True
ADDRESSED_IN = True
DIRECT_IN = False
STATUS_OUT = True
ADDRESSED_OUT = True
DIRECT_OUT_1 = False
DIRECT_OUT_2 = False

# Assumption: as is usual on DeviceNet.
BYTE_ORDER = "little"

# Assumption: these bit positions follow the order of the labels in the manual.
# Control word
RUN = 1 << 1
STOP = 1 << 2
INIT = 1 << 3
FREEZE = 1 << 4
FREEZE_A = 1 << 12
# Status word, low
INIT_DONE = 1 << 0
RUN_STATE = 1 << 1
ERROR_STATE = 1 << 2
INIT_STATE = 1 << 3
DISABLE_STATE = 1 << 4
EMERGENCY_STOP = 1 << 5
ERROR_PENDING = 1 << 6
WARNING_PENDING = 1 << 7
IN_POSITION_A = 1 << 8
# Command word
COMMAND_ID = 0x7F
COMMAND_TOGGLE = 1 << 7
MOTOR_A = 1 << 12

# Assumption: the diagram of the high status word cannot be read; this is its legend's order.
FOLLOWING_ERROR_A = 1 << 0
IN_RANGE_A = 1 << 1
TOO_HOT_A = 1 << 2
TOGGLE_A = 1 << 3

# Assumption: the manual's coded errors are hexadecimal.
UNKNOWN_COMMAND = 0x8108
NO_MOTOR_SELECTED = 0x8110
NOT_CARRIED_OUT = 0x8112  # Assumption: LinMot's error for a motor that is not in serial mode.
OUT_OF_RANGE = 0x8118


def request_size():
    return 2 * int(CONTROL_IN) + 4 * int(ADDRESSED_IN) + 4 * int(DIRECT_IN)


def unpack(data, start):
    """The words of the request that begins at `start`."""
    places = range(start, start + request_size(), 2)
    return [int.from_bytes(bytes([data[at], data[at + 1]]), BYTE_ORDER) for at in places]


def pack(words):
    return b"".join([(word & 0xFFFF).to_bytes(2, BYTE_ORDER) for word in words])
