"""Holds a file's entries against a model: which are valid, and which are safe to restore."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from movingcap.parameters.entry import Entry, LineError, ParameterFile, refusal
from movingcap.parameters.numbers import find_decimal_mark, parse_number
from movingcap.parameters.origin import simulators_zeros
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.objects import DataType, ObjectError, ObjectSpec, Role, object_table
from movingcap_shim.sim.validation import checked_value

_NAMES_SHOWN = 6
_FIRST_APPLICATION_INDEX = 0x2000
_NOT_TUNING = "zeros from the simulator, which has no tuning"
_REASONS = {
    Role.STATUS: "read-only",
    Role.COMMAND: "a command, which would act at once",
    Role.SETUP: "particular to one drive",
}


class Setting(NamedTuple):
    spec: ObjectSpec
    value: int
    known: bool = True
    """An object that we do not know may still exist on a drive."""

    @property
    def address(self) -> Address:
        return self.spec.address

    def __str__(self) -> str:
        return str(self.spec) if self.known else at.label(self.address)


@dataclass
class Selection:
    settings: list[Setting] = field(default_factory=list)
    """The scaling first."""
    skipped: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The objects that were left out, by reason."""

    def describe_skipped(self) -> list[str]:
        return [f"left out as {why}: {some(names)}" for why, names in self.skipped.items()]


def some(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - _NAMES_SHOWN} more" if len(unique) > _NAMES_SHOWN else ""
    return ", ".join(unique[:_NAMES_SHOWN]) + more


def select(file: ParameterFile, model: Model) -> Selection:
    """Raises InputError with everything that is wrong."""
    selection, problems = Selection(), []
    first: dict[Address, tuple[int, Setting]] = {}
    decimal_mark = find_decimal_mark(entry.text for entry in file.entries)
    untuned = simulators_zeros(file, model)
    for entry in file.entries:
        spec = object_table(model).get(entry.address)
        if reason := _NOT_TUNING if entry in untuned else _reason_to_skip(entry, spec):
            selection.skipped[reason].append(str(spec or at.label(entry.address)))
            continue
        try:
            setting = _setting(entry, spec, parse_number(entry.text, decimal_mark), model)
        except ObjectError as error:
            problems.append(LineError(entry.line, f"{error.reason}."))
        except ValueError as error:
            problems.append(LineError(entry.line, str(error)))
        else:
            line, earlier = first.setdefault(entry.address, (entry.line, setting))
            if earlier.value != setting.value:
                clash = f"{setting} is {setting.value} here, and {earlier.value} in line {line}"
                problems.append(LineError(entry.line, f"{clash}. Keep one of them."))
    if problems:
        raise refusal(file.name, problems)
    settings = (setting for _, setting in first.values())
    selection.settings = sorted(settings, key=lambda setting: setting.address not in at.SCALING)
    return selection


def _reason_to_skip(entry: Entry, spec: ObjectSpec | None) -> str | None:
    # What is unsafe on any model stays so where this one does not list it.
    specs = [spec] if spec else [object_table(m).get(entry.address) for m in MODELS.values()]
    for each in specs:
        if each and each.role in _REASONS:
            return _REASONS[each.role]
    if not spec and entry.address[0] < _FIRST_APPLICATION_INDEX:
        return _REASONS[Role.SETUP]
    if not spec and entry.type_name.startswith(("visible", "octet", "unicode", "real")):
        return "not a whole number"
    return None if entry.text else "having no value"


def _setting(entry: Entry, spec: ObjectSpec | None, value: int, model: Model) -> Setting:
    known = spec is not None
    if spec is None:
        kind = next((each for each in DataType if each.value == entry.type_name), DataType.I32)
        spec = ObjectSpec(entry.address, "unknown", kind, Role.PARAMETER, 0, None, False)
    kind, written = spec.type, entry.text.lower()
    if (written.startswith("0x") or written.endswith("h")) and 0 <= value < 1 << kind.bits:
        # Hex shows a negative number by its bits.
        value = kind.wrap(value)
    if known and not kind.minimum <= value <= kind.maximum and (kind.signed or spec.quantity):
        raise ValueError(f"{spec} takes {kind.minimum} to {kind.maximum}, not {value}.")
    return Setting(spec, checked_value(model, spec, value), known)
