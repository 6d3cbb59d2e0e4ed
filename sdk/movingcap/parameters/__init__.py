"""Kickdrive's parameter files: the text list, the CSV table and the XDC device configuration."""

from collections.abc import Callable
from pathlib import Path

from movingcap.parameters.reading import read_entries
from movingcap.parameters.selection import select
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import Model

__all__ = ["read_parameters"]


def read_parameters(
    path: Path, model: Model, warn: Callable[[str], None] = lambda message: None
) -> list[tuple[Address, int]]:
    """The file's values for a simulated drive: validated, safe to restore, the scaling first.

    `warn` hears of what was left out.
    """
    selection = select(read_entries(path), model, str(path))
    for message in selection.describe_skipped():
        warn(message)
    for setting in selection.settings:
        if not setting.known:
            warn(f"{setting} was left out: it is not known for the {model.name}")
    return [(each.address, each.value) for each in selection.settings if each.known]
