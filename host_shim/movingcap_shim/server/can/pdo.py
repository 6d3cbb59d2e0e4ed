"""Process data objects, with the fixed mapping of the object table.

Assumption A31: the drive serves them over TCP as CiA 301 describes them for a bus.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile
from math import inf

from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.objects import ObjectError
from movingcap_shim.server.can.sdo import read_bytes, write_bytes
from movingcap_shim.server.can.slcan import Frame
from movingcap_shim.sim.drive import SimulatedDrive

_RECEIVE, _TRANSMIT, _TO_MAPPING, _COUNT = 0x1400, 0x1800, 0x200, 4
_COB_ID, _TYPE, _INHIBIT_TIME, _EVENT_TIMER = 1, 2, 3, 5
_LAST_SYNCHRONOUS_TYPE, _FIRST_EVENT_TYPE = 240, 254


def frame_id(cob_id: int) -> int | None:
    """None if the object is switched off."""
    return None if cob_id >> 31 else cob_id & 0x7FF


@dataclass
class _Sent:
    data: bytes | None = None
    time: float = -inf
    syncs_since: int = 0


class ProcessData:
    """Made anew whenever the node becomes operational."""

    def __init__(self, drive: SimulatedDrive) -> None:
        self._drive = drive
        self._values = drive.parameters.values
        self._sent = {_TRANSMIT + n: _Sent() for n in range(_COUNT)}
        self._until_sync: dict[int, bytes] = {}

    def receive(self, frame: Frame) -> list[Frame]:
        if frame.remote:
            asked = (index for index, own_id in self._active(_TRANSMIT) if own_id == frame.id)
            return [Frame(frame.id, self._sample(index)) for index in asked]
        for index, own_id in self._active(_RECEIVE):
            if own_id == frame.id:
                if self._values[index, _TYPE] <= _LAST_SYNCHRONOUS_TYPE:
                    self._until_sync[index] = frame.data
                else:
                    self._apply(index, frame.data)
        return []

    def sync(self) -> Iterator[Frame]:
        while self._until_sync:
            self._apply(*self._until_sync.popitem())
        for index, own_id in self._active(_TRANSMIT):
            every, sent = self._values[index, _TYPE], self._sent[index]
            if every <= _LAST_SYNCHRONOUS_TYPE:
                sent.syncs_since += 1
                data = self._sample(index)
                if sent.syncs_since >= every if every else data != sent.data:
                    self._sent[index] = _Sent(data)
                    yield Frame(own_id, data)

    def changes(self, now: float) -> Iterator[Frame]:
        values = self._values
        for index, own_id in self._active(_TRANSMIT):
            sent = self._sent[index]
            quiet = now - sent.time
            if values[index, _TYPE] >= _FIRST_EVENT_TYPE and (
                quiet >= values[index, _INHIBIT_TIME] / 10_000
            ):
                data = self._sample(index)
                if data != sent.data or 0 < values[index, _EVENT_TIMER] / 1000 <= quiet:
                    self._sent[index] = _Sent(data, now)
                    yield Frame(own_id, data)

    def _active(self, base: int) -> Iterator[tuple[int, int]]:
        for index in range(base, base + _COUNT):
            cob_id = self._values.get((index, _COB_ID))
            if cob_id is not None and (own_id := frame_id(cob_id)):
                yield index, own_id

    def _mapping(self, index: int) -> list[tuple[Address, int]]:
        """Each object, and its size in bytes."""
        entries = takewhile(bool, (self._values.get((index + _TO_MAPPING, n), 0) for n in count(1)))
        return [((entry >> 16, entry >> 8 & 0xFF), (entry & 0xFF) // 8) for entry in entries]

    def _sample(self, index: int) -> bytes:
        return b"".join(read_bytes(self._drive, address) for address, _ in self._mapping(index))

    def _apply(self, index: int, data: bytes) -> None:
        fields = []
        for address, size in self._mapping(index):
            if len(data) < size:
                return
            fields.append((address, data[:size]))
            data = data[size:]
        # The controlword acts on the set-point that came with it.
        for address, value in sorted(fields, key=lambda pair: pair[0] == at.CONTROLWORD):
            with suppress(ObjectError):
                write_bytes(self._drive, address, value)
