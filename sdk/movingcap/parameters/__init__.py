"""Kickdrive's parameter files: the text list, the CSV table and the XDC device configuration."""

from collections.abc import Callable
from pathlib import Path

from movingcap.parameters.origin import models_of
from movingcap.parameters.reading import read_file
from movingcap.parameters.selection import select
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import Model
from movingcap_shim.device.object_rows import product_code

__all__ = ["read_parameters"]


def read_parameters(
    path: Path, model: Model, warn: Callable[[str], None] = lambda message: None
) -> list[tuple[Address, int]]:
    """The file's values for a simulated drive: validated, safe to restore, the scaling first.

    `warn` hears of what was left out.
    """
    file = read_file(path)
    selection = select(file, model)
    if (origins := models_of(file)) and all(
        product_code(m) != product_code(model) for m in origins
    ):
        warn(f"it was saved from a {origins[0].name}, and the simulated drive is a {model.name}")
    for message in selection.describe_skipped():
        warn(message)
    for setting in selection.settings:
        if not setting.known:
            warn(f"{setting} was left out: it is not known for the {model.name}")
    return [(each.address, each.value) for each in selection.settings if each.known]
