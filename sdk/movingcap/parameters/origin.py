"""Where a parameter file comes from. Only our own backups tell: Kickdrive's files name no model."""

from movingcap.parameters.entry import Entry, ParameterFile
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.objects import Role, object_table

_ENOUGH_ZEROS = 8
"""Fewer could be a part of a real drive's tuning, such as the options of one feature."""
_ENOUGH_NAMES = 50


def models_of(file: ParameterFile) -> tuple[Model, ...]:
    """Those that the file may have been saved from. Empty if that is not known."""
    if file.model_name in MODELS:
        return (MODELS[file.model_name],)
    # The line with the marker may have been deleted. Our names for the objects still tell.
    if not (file.is_backup or _has_names(file)):
        return ()
    # A backup that names no model still names each object, and lists all of its model's.
    fitting = [model for model in MODELS.values() if all(_fits(model, e) for e in file.entries)]
    listed = {entry.address for entry in file.entries}
    complete = [model for model in fitting if listed == _parameters(model)]
    narrowed = complete or fitting
    return tuple(narrowed) if len(narrowed) < len(MODELS) else ()


def simulators_zeros(file: ParameterFile, model: Model) -> list[Entry]:
    """The entries that say only that the simulator had no tuning.

    A backup that names its model has none, as `params save` leaves them out. One that does not
    gives itself away: most of what the simulator does not model is 0 in it, and a gain among that.
    """
    if file.model_name or not file.is_backup:
        return []
    table = object_table(model)
    unmodelled = [
        entry
        for entry in file.entries
        if (spec := table.get(entry.address)) and spec.role is Role.PARAMETER and not spec.modelled
    ]
    zeros = [entry for entry in unmodelled if entry.text == "0"]
    gains = [entry for entry in unmodelled if "gain" in table[entry.address].name]
    untuned = len(zeros) >= _ENOUGH_ZEROS and any(entry in zeros for entry in gains)
    return zeros if untuned and len(zeros) * 2 > len(unmodelled) else []


def _has_names(file: ParameterFile) -> bool:
    return len(file.entries) >= _ENOUGH_NAMES and all(entry.comment for entry in file.entries)


def _fits(model: Model, entry: Entry) -> bool:
    spec = object_table(model).get(entry.address)
    return spec is not None and entry.comment in ("", spec.name)


def _parameters(model: Model) -> set[tuple[int, int]]:
    return {spec.address for spec in object_table(model).values() if spec.role is Role.PARAMETER}
