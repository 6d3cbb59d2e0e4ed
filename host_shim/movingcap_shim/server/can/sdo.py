"""The SDO server of CiA 301: expedited and segmented transfers."""

import struct
from dataclasses import dataclass, field
from enum import IntEnum

from movingcap_shim.device.addresses import Address
from movingcap_shim.device.objects import AbortCode, DataType, ObjectError, ObjectSpec, find_object
from movingcap_shim.sim.drive import SimulatedDrive
from movingcap_shim.sim.validation import checked_value

_HEAD = struct.Struct("<BHB")
_TOGGLE, _EXPEDITED, _SIZED, _LAST = 0x10, 0x02, 0x01, 0x01
_SEGMENT = 7
_TOGGLE_NOT_ALTERNATED, _UNKNOWN_COMMAND = 0x05030000, 0x05040001
_PDO_SETTINGS = range(0x1400, 0x1C00)


class _Request(IntEnum):
    DOWNLOAD_SEGMENT = 0
    DOWNLOAD = 1
    UPLOAD = 2
    UPLOAD_SEGMENT = 3
    ABORT = 4


class _Abort(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass
class _Transfer:
    spec: ObjectSpec
    expects: _Request
    data: bytearray = field(default_factory=bytearray)
    toggle: int = 0


def read_bytes(drive: SimulatedDrive, address: Address) -> bytes:
    kind = find_object(drive.model, address).type
    if kind is DataType.STR:
        return drive.read_text(address).encode("utf-8")
    return kind.wrap(drive.read(address)).to_bytes(kind.bits // 8, "little", signed=kind.signed)


def write_bytes(drive: SimulatedDrive, address: Address, data: bytes | bytearray) -> None:
    spec = find_object(drive.model, address)
    _check_download(spec, len(data))
    value = int.from_bytes(data, "little", signed=spec.type.signed)
    if address[0] in _PDO_SETTINGS:
        # The simulator alone would warn that these do nothing. Here they do.
        drive.parameters.set(spec, checked_value(drive.model, spec, value))
    else:
        drive.write(address, value)


def _check_download(spec: ObjectSpec, size: int | None) -> None:
    if not spec.writable:
        raise ObjectError(AbortCode.READ_ONLY, f"{spec} is read-only")
    if size is not None and size != spec.type.bits // 8:
        raise ObjectError(AbortCode.WRONG_TYPE, f"{spec} does not have {size} bytes")


class SdoServer:
    """One for each client, so that their transfers cannot mix."""

    def __init__(self, drive: SimulatedDrive) -> None:
        self._drive = drive
        self._transfer: _Transfer | None = None

    def reset(self) -> None:
        self._transfer = None

    def answer(self, request: bytes) -> bytes | None:
        """Assumption A31: a request may leave out the bytes that it does not use."""
        if not request:
            return None
        padded = request.ljust(8, b"\0")
        first, index, sub = _HEAD.unpack_from(padded)
        kind, address = first >> 5, (index, sub)
        transfer, self._transfer = self._transfer, None
        if kind == _Request.ABORT:
            return None
        try:
            if kind in (_Request.DOWNLOAD_SEGMENT, _Request.UPLOAD_SEGMENT):
                address = transfer.spec.address if transfer else (0, 0)
                reply = self._continue(transfer, padded)
            elif kind == _Request.UPLOAD:
                reply = self._upload(address)
            elif kind == _Request.DOWNLOAD:
                reply = self._download(address, first, request[4:])
            else:
                raise _Abort(_UNKNOWN_COMMAND)
        except (ObjectError, _Abort) as error:
            reply = _HEAD.pack(0x80, *address) + error.code.to_bytes(4, "little")
        return reply.ljust(8, b"\0")

    def _upload(self, address: Address) -> bytes:
        data = read_bytes(self._drive, address)
        if 0 < len(data) <= 4:
            return _HEAD.pack(0x40 | (4 - len(data)) << 2 | _EXPEDITED | _SIZED, *address) + data
        spec = find_object(self._drive.model, address)
        self._transfer = _Transfer(spec, _Request.UPLOAD_SEGMENT, bytearray(data))
        return _HEAD.pack(0x40 | _SIZED, *address) + len(data).to_bytes(4, "little")

    def _download(self, address: Address, first: int, data: bytes) -> bytes:
        spec = find_object(self._drive.model, address)
        if first & _EXPEDITED:
            size = 4 - (first >> 2 & 3) if first & _SIZED else spec.type.bits // 8
            _check_download(spec, size)
            write_bytes(self._drive, address, data[:size])
        else:
            _check_download(spec, int.from_bytes(data, "little") if first & _SIZED else None)
            self._transfer = _Transfer(spec, _Request.DOWNLOAD_SEGMENT)
        return _HEAD.pack(0x60, *address)

    def _continue(self, transfer: _Transfer | None, request: bytes) -> bytes:
        first = request[0]
        if not transfer or transfer.expects != first >> 5:
            raise _Abort(_UNKNOWN_COMMAND)
        toggle = first & _TOGGLE
        if toggle != transfer.toggle:
            raise _Abort(_TOGGLE_NOT_ALTERNATED)
        transfer.toggle ^= _TOGGLE
        if transfer.expects is _Request.UPLOAD_SEGMENT:
            segment = bytes(transfer.data[:_SEGMENT])
            del transfer.data[:_SEGMENT]
            self._transfer = transfer if transfer.data else None
            unused, last = _SEGMENT - len(segment), 0 if transfer.data else _LAST
            return bytes([toggle | unused << 1 | last]) + segment
        transfer.data += request[1 : 8 - (first >> 1 & 7)]
        if first & _LAST or len(transfer.data) > transfer.spec.type.bits // 8:
            write_bytes(self._drive, transfer.spec.address, transfer.data)
        else:
            self._transfer = transfer
        return bytes([0x20 | toggle])
