"""What an object of the dictionary is, and how an access to one fails."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cache
from types import MappingProxyType

from movingcap_shim.device import object_rows
from movingcap_shim.device.addresses import Address, label
from movingcap_shim.device.models import Model


def signed32(value: int) -> int:
    return ((value + (1 << 31)) & 0xFFFFFFFF) - (1 << 31)


class DataType(Enum):
    """The values are the names in Kickdrive's files."""

    U8 = "unsigned8"
    U16 = "unsigned16"
    U32 = "unsigned32"
    I8 = "integer8"
    I16 = "integer16"
    I32 = "integer32"
    STR = "visible_string"

    def __init__(self, value: str) -> None:
        self.bits = int("".join(filter(str.isdigit, value)) or 0)
        self.signed = value.startswith("integer")
        self.minimum = -(1 << self.bits - 1) if self.signed else 0
        self.maximum = self.minimum + (1 << self.bits) - 1

    def accepts(self, value: int) -> bool:
        """A 32-bit object takes either sign, because a script must write FFFFFFFFh as -1."""
        if self.bits == 32:
            return -(1 << 31) <= value < 1 << 32
        return self.bits > 0 and self.minimum <= value <= self.maximum

    def wrap(self, value: int) -> int:
        """The number of this type that has the same low bits."""
        return (value - self.minimum) % (1 << self.bits) + self.minimum


class Role(Enum):
    STATUS = auto()
    """Read-only."""
    COMMAND = auto()
    """Acts when written, and is never stored."""
    PARAMETER = auto()
    """Stored, and safe to copy to another drive."""
    SETUP = auto()
    """Stored, but belongs to this one drive, as its network address and calibration do."""


class Quantity(Enum):
    """What a value measures, where gear and feed decide its unit."""

    POSITION = auto()
    VELOCITY = auto()


@dataclass(frozen=True, slots=True)
class ObjectSpec:
    address: Address
    name: str
    type: DataType
    role: Role
    default: int | str
    quantity: Quantity | None
    simulated: bool
    tuning: bool = False

    @property
    def modelled(self) -> bool:
        """False if the simulator's value says nothing about what a real drive needs."""
        return self.simulated and not self.tuning

    @property
    def writable(self) -> bool:
        return self.role is not Role.STATUS

    @property
    def stored(self) -> bool:
        return self.role in (Role.PARAMETER, Role.SETUP)

    def __str__(self) -> str:
        return f"{label(self.address)} ({self.name})"


class AbortCode(IntEnum):
    """CANopen's SDO abort codes. Assumption A1: a script sees them as error numbers."""

    READ_ONLY = 0x06010002
    NO_OBJECT = 0x06020000
    WRONG_TYPE = 0x06070010
    NO_SUBINDEX = 0x06090011
    BAD_VALUE = 0x06090030
    GENERAL = 0x08000000
    NOT_STORED = 0x08000020


class ObjectError(Exception):
    """The drive refused to read or write an object."""

    def __init__(self, code: AbortCode, reason: str) -> None:
        super().__init__(f"{reason} (error {code:08X}h)")
        self.code = code
        self.reason = reason


_ROLES = {"ro": Role.STATUS, "cmd": Role.COMMAND, "rw": Role.PARAMETER, "own": Role.SETUP}
_QUANTITIES = {"pos": Quantity.POSITION, "vel": Quantity.VELOCITY}


@cache
def object_table(model: Model) -> Mapping[Address, ObjectSpec]:
    table: dict[Address, ObjectSpec] = {}
    for index, sub, name, kind, default in object_rows.rows(model):
        type_name, role, *marks = kind.split()
        quantity = next((_QUANTITIES[mark] for mark in marks if mark in _QUANTITIES), None)
        table[index, sub] = ObjectSpec(
            (index, sub),
            name,
            DataType[type_name.upper()],
            _ROLES[role],
            default,
            quantity,
            simulated="inert" not in marks,
            tuning="tuning" in marks,
        )
    for index, highest in dict(sorted(table)).items():
        if (index, 0) not in table:
            table[index, 0] = ObjectSpec(
                (index, 0), "highest subindex", DataType.U8, Role.STATUS, highest, None, True
            )
    return MappingProxyType(dict(sorted(table.items())))


def find_object(model: Model, address: Address) -> ObjectSpec:
    table = object_table(model)
    if spec := table.get(address):
        return spec
    code = AbortCode.NO_SUBINDEX if (address[0], 0) in table else AbortCode.NO_OBJECT
    raise ObjectError(code, f"no object {label(address)} is known for the {model.name}")
