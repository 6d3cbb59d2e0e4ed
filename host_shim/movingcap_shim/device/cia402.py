"""The CiA 402 state machine, as tables.

A controlword decodes to at most one command, and a command moves the drive along the standard's
numbered transitions. Those that need no command (1, 12 at standstill, 13, 14) and the fault
reset's edge (15) are the simulator's to take.
"""

from enum import Enum


class Control:
    """Bits of the controlword (6040h)."""

    NEW_SET_POINT = 1 << 4
    IMMEDIATE = 1 << 5
    RELATIVE = 1 << 6
    FAULT_RESET = 1 << 7
    HALT = 1 << 8


class Status:
    """Bits of the statusword (6041h)."""

    FAULT = 1 << 3
    WARNING = 1 << 7
    MOVING = 1 << 8
    TARGET_REACHED = 1 << 10
    LIMIT_ACTIVE = 1 << 11
    MODE_SPECIFIC = 1 << 12
    MODE_ERROR = 1 << 13


CONTROL_BITS = {
    1 << 0: "switch on",
    1 << 1: "enable voltage",
    1 << 2: "quick stop, if it is 0",
    1 << 3: "enable operation",
    Control.NEW_SET_POINT: "new set-point: its rising edge starts the move, or homing",
    Control.IMMEDIATE: "change set immediately: the new target replaces a move under way",
    Control.RELATIVE: "relative: the target is a distance",
    Control.FAULT_RESET: "fault reset, on its rising edge",
    Control.HALT: "halt",
}
STATUS_BITS = {
    1 << 0: "ready to switch on",
    1 << 1: "switched on",
    1 << 2: "operation enabled",
    Status.FAULT: "fault",
    1 << 4: "voltage enabled; recordings of a running drive do not have it set",
    1 << 5: "quick stop, if it is 0",
    1 << 6: "switch on disabled",
    Status.WARNING: "warning",
    Status.MOVING: "moving, with firmware of December 2024 or later",
    Status.TARGET_REACHED: "target reached",
    Status.LIMIT_ACTIVE: "internal limit active",
    Status.MODE_SPECIFIC: "by the mode: homing attained, speed is zero, or following the set-point",
    Status.MODE_ERROR: "by the mode: homing error",
}
"""What each bit means, by its mask."""


class State(Enum):
    """Each state is the mask and the value by which a statusword shows it."""

    NOT_READY = (0x4F, 0x00)
    SWITCH_ON_DISABLED = (0x4F, 0x40)
    READY_TO_SWITCH_ON = (0x6F, 0x21)
    SWITCHED_ON = (0x6F, 0x23)
    OPERATION_ENABLED = (0x6F, 0x27)
    QUICK_STOP_ACTIVE = (0x6F, 0x07)
    FAULT_REACTION_ACTIVE = (0x4F, 0x0F)
    FAULT = (0x4F, 0x08)

    def __init__(self, mask: int, bits: int) -> None:
        self.mask = mask
        self.bits = bits
        self.powered = bool(bits & 0x02) and not bits & Status.FAULT

    @classmethod
    def of(cls, statusword: int) -> "State":
        return next((state for state in _STATES if statusword & state.mask == state.bits), _NONE)

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


_STATES = tuple(State)
_NONE = State.NOT_READY


class Command(Enum):
    """Each command is a mask and a value. All need bit 7 low."""

    SHUTDOWN = (0x87, 0x06)
    SWITCH_ON = (0x8F, 0x07)
    """Also Disable operation."""
    ENABLE_OPERATION = (0x8F, 0x0F)
    DISABLE_VOLTAGE = (0x82, 0x00)
    QUICK_STOP = (0x86, 0x02)

    def __init__(self, mask: int, bits: int) -> None:
        self.mask = mask
        self.bits = bits

    @classmethod
    def of(cls, controlword: int) -> "Command | None":
        return next((each for each in _COMMANDS if controlword & each.mask == each.bits), None)


_COMMANDS = tuple(Command)

TRANSITIONS: dict[tuple[State, Command], tuple[int, State]] = {
    (State.SWITCH_ON_DISABLED, Command.SHUTDOWN): (2, State.READY_TO_SWITCH_ON),
    (State.READY_TO_SWITCH_ON, Command.SWITCH_ON): (3, State.SWITCHED_ON),
    (State.READY_TO_SWITCH_ON, Command.ENABLE_OPERATION): (3, State.SWITCHED_ON),
    (State.SWITCHED_ON, Command.ENABLE_OPERATION): (4, State.OPERATION_ENABLED),
    (State.OPERATION_ENABLED, Command.SWITCH_ON): (5, State.SWITCHED_ON),
    (State.SWITCHED_ON, Command.SHUTDOWN): (6, State.READY_TO_SWITCH_ON),
    (State.READY_TO_SWITCH_ON, Command.DISABLE_VOLTAGE): (7, State.SWITCH_ON_DISABLED),
    (State.READY_TO_SWITCH_ON, Command.QUICK_STOP): (7, State.SWITCH_ON_DISABLED),
    (State.OPERATION_ENABLED, Command.SHUTDOWN): (8, State.READY_TO_SWITCH_ON),
    (State.OPERATION_ENABLED, Command.DISABLE_VOLTAGE): (9, State.SWITCH_ON_DISABLED),
    (State.SWITCHED_ON, Command.DISABLE_VOLTAGE): (10, State.SWITCH_ON_DISABLED),
    (State.SWITCHED_ON, Command.QUICK_STOP): (10, State.SWITCH_ON_DISABLED),
    (State.OPERATION_ENABLED, Command.QUICK_STOP): (11, State.QUICK_STOP_ACTIVE),
    (State.QUICK_STOP_ACTIVE, Command.DISABLE_VOLTAGE): (12, State.SWITCH_ON_DISABLED),
    (State.QUICK_STOP_ACTIVE, Command.ENABLE_OPERATION): (16, State.OPERATION_ENABLED),
}


class QuickStopOption(Enum):
    """The codes of 605Ah."""

    SWITCH_OFF = 0
    SLOW_RAMP_THEN_OFF = 1
    QUICK_RAMP_THEN_OFF = 2
    SLOW_RAMP_AND_HOLD = 5
    QUICK_RAMP_AND_HOLD = 6

    def __init__(self, code: int) -> None:
        self.quick_ramp = code in (2, 6)
        self.holds = code in (5, 6)
