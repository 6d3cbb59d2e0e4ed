"""The drive's faults and warnings: their error codes and their bits in 1002h and 1001h."""

from dataclasses import dataclass

ERROR_BITS = 0xFFFF
"""The part of 1002h that holds faults. The bits above it are warnings."""

# Bits of the error register (1001h), as the manual's emergency messages show them.
_GENERIC = 0x01
_VOLTAGE = 0x05
_TEMPERATURE = 0x09
_COMMUNICATION = 0x10


@dataclass(frozen=True)
class Fault:
    name: str
    code: int
    """For 603Fh, 1003h and the emergency message. A warning has none."""
    status_bit: int
    error_register: int
    needs_power_cycle: bool = False

    @property
    def mask(self) -> int:
        return 1 << self.status_bit

    @property
    def is_warning(self) -> bool:
        return not self.mask & ERROR_BITS

    def __str__(self) -> str:
        return self.name if self.is_warning else f"{self.name} ({self.code:04X}h)"


STROKE = Fault("stroke", 0x7121, 6, _GENERIC)
ENABLE = Fault("enable", 0xFFF2, 9, _COMMUNICATION)
OVER_TEMPERATURE = Fault("over_temperature", 0x4210, 3, _TEMPERATURE)

FAULTS = {
    fault.name: fault
    for fault in (
        Fault("over_voltage", 0x3211, 0, _VOLTAGE),
        Fault("under_voltage", 0x3221, 1, _VOLTAGE),
        Fault("acknowledge", 0x5200, 2, _GENERIC),
        OVER_TEMPERATURE,
        Fault("derating", 0x4220, 4, _TEMPERATURE),
        # Assumption A13: the manual has no code for it, so this is CANopen's general one.
        Fault("abort_connection", 0x8100, 5, _COMMUNICATION),
        STROKE,
        Fault("communication", 0x7510, 7, _COMMUNICATION),
        Fault("sensor", 0xFFF1, 8, _COMMUNICATION),
        ENABLE,
        Fault("over_current", 0x2220, 11, _VOLTAGE),
        Fault("external_torque", 0xFFF4, 12, _COMMUNICATION),
        Fault("needs_reset", 0xFFF5, 13, _COMMUNICATION, needs_power_cycle=True),
        Fault("sensor_warning", 0, 16, 0),
    )
}
FAULTS_BY_CODE = {fault.code: fault for fault in FAULTS.values() if not fault.is_warning}
