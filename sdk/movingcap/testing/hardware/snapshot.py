"""The parameters that a real drive had before the tests, so that no test passes its own on."""

from contextlib import suppress

from movingcap.deploy.drive import NetworkDrive
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import DataType, Role, object_table
from movingcap_shim.refgo.client import RefGoError

# The quick stop at the end of a test holds the axis through this option. A lifted load stays up.
_LEFT_ALONE = {at.QUICK_STOP_OPTION}


class Snapshot:
    def __init__(self, drive: NetworkDrive, model: Model) -> None:
        self._values: dict[Address, int] = {}
        specs = sorted(object_table(model).values(), key=lambda s: s.address not in at.SCALING)
        for spec in specs:
            is_number = spec.type is not DataType.STR
            if spec.role is Role.PARAMETER and is_number and spec.address not in _LEFT_ALONE:
                with suppress(RefGoError):
                    value = drive.read(spec.address)
                    # A drive that lacks the object may give an error number as its value.
                    if spec.type.accepts(value):
                        self._values[spec.address] = value

    def restore(self, drive: NetworkDrive) -> None:
        """The scaling goes first, because the other values read back in its units."""
        for address, value in self._values.items():
            if drive.read(address) != value:
                drive.write(address, value)
