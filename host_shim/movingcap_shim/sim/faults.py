"""The drive's faults: which are active, which cannot be reset yet, and their history."""

import struct

from movingcap_shim.device import addresses as at
from movingcap_shim.device.faults import ERROR_BITS, Fault
from movingcap_shim.sim.clock import Clock
from movingcap_shim.sim.events import EmergencySent, FaultRaised, Journal
from movingcap_shim.sim.parameters import Parameters


class FaultMemory:
    def __init__(self, clock: Clock, parameters: Parameters, journal: Journal) -> None:
        self._clock = clock
        self._values = parameters.values
        self._journal = journal
        self.active: list[Fault] = []
        self.causes: list[Fault] = []
        """Faults whose cause lasts, so that a reset fails."""

    @property
    def has_warning(self) -> bool:
        return self._values[at.STATUS_REGISTER] > ERROR_BITS

    def record(self, fault: Fault) -> None:
        if fault in self.active:
            return
        self._set_active([*self.active, fault])
        self._journal.publish(FaultRaised(self._clock.now, fault))
        if fault.is_warning:
            return
        values = self._values
        history = [fault.code, *(values[address] for address in at.ERROR_HISTORY)]
        values.update(zip(at.ERROR_HISTORY, history, strict=False))
        values[at.ERROR_COUNT] = min(values[at.ERROR_COUNT] + 1, len(at.ERROR_HISTORY))
        values[at.ERROR_CODE] = fault.code
        self.send_emergency(fault.code, fault.error_register)

    def remove_cause(self, fault: Fault) -> None:
        """A fault then still needs its reset. A warning just goes."""
        self.causes = [cause for cause in self.causes if cause is not fault]
        if fault.is_warning:
            self._set_active([other for other in self.active if other is not fault])

    def reset(self) -> bool:
        """True if no fault remains."""
        self._set_active(
            [
                fault
                for fault in self.active
                if fault in self.causes or fault.needs_power_cycle or fault.is_warning
            ]
        )
        if self._values[at.STATUS_REGISTER] & ERROR_BITS:
            return False
        self.send_emergency(0, 0)
        return True

    def clear_history(self) -> None:
        self._values.update(dict.fromkeys((at.ERROR_COUNT, *at.ERROR_HISTORY), 0))

    def send_emergency(self, code: int, register: int, number: int = 0) -> None:
        data = struct.pack("<HBIx", code & 0xFFFF, register & 0xFF, number & 0xFFFFFFFF)
        self._journal.publish(EmergencySent(self._clock.now, data))

    def _set_active(self, faults: list[Fault]) -> None:
        self.active = faults
        status = register = 0
        for fault in faults:
            status |= fault.mask
            register |= fault.error_register
        self._values[at.STATUS_REGISTER] = status
        self._values[at.ERROR_REGISTER] = register
