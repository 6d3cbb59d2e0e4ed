"""Tells the model, also among those that share a product code. It only reads."""

from contextlib import suppress

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.identity import Identity
from movingcap.deploy.sdo import read_text_by_sdo
from movingcap_shim.device import addresses as at
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import object_table
from movingcap_shim.refgo.client import RefGoError


def possible_models(drive: NetworkDrive, identity: Identity, can_port: int | None) -> list[Model]:
    """Assumption A38: the name tells them apart, and else their modes and objects do in part."""
    models = list(identity.models)
    if len(models) <= 1:
        return models
    names = {read_text_by_sdo(drive.target, at.DEVICE_NAME, can_port)}
    with suppress(RefGoError):
        answer = drive.command("OR{:04X},{:X}".format(*at.DEVICE_NAME), repeatable=True)
        names.add((answer or "").rpartition(",")[2].strip())
    if named := [each for each in models if object_table(each)[at.DEVICE_NAME].default in names]:
        return named
    seen = (drive.read_if_present(at.SUPPORTED_MODES), drive.read_if_present(at.JERK) is not None)
    alike = [
        each
        for each in models
        if (object_table(each)[at.SUPPORTED_MODES].default, each.rabbit) == seen
    ]
    return alike or models
