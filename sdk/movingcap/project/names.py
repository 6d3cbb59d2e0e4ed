"""The machine's own words: what the project file calls the pins and objects."""

import keyword
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, TypeVar

from movingcap_shim.device.addresses import Address, label
from movingcap_shim.device.models import INPUTS, MODELS, OUTPUTS
from movingcap_shim.device.objects import object_table
from movingcap_shim.errors import InputError

T = TypeVar("T")

MODULE = "mcnames"
"""What a script imports them from. Not `machine`, which is a module of other MicroPythons."""
TABLES = ("inputs", "outputs", "objects")

_HEX = r"(?:0x)?([0-9a-f]{1,4})h?"
_NUMBERED_PIN = re.compile(r"(?:in|out|io)?_?[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class Names:
    """No name stands in two of the mappings, and no pin or object has two names."""

    inputs: Mapping[str, int] = field(default_factory=dict)
    outputs: Mapping[str, int] = field(default_factory=dict)
    objects: Mapping[str, Address] = field(default_factory=dict)

    @classmethod
    def parse(cls, tables: Mapping[str, Any]) -> "Names":
        """From the project file's `inputs`, `outputs` and `objects`."""
        names = cls(
            _parse_table(tables, "inputs", lambda value: _pin(value, "IN", INPUTS)),
            _parse_table(tables, "outputs", lambda value: _pin(value, "OUT", OUTPUTS)),
            _parse_table(tables, "objects", _object),
        )
        seen: dict[str, str] = {}
        for table in TABLES:
            for name in tables.get(table, {}):
                here = f"`{name}` under {table}"
                if (first := seen.setdefault(name.lower(), here)) != here:
                    raise InputError(f"{first} and {here} are the same name. Change one.")
        return names

    def __iter__(self) -> Iterator[str]:
        return iter((*self.inputs, *self.outputs, *self.objects))

    def __bool__(self) -> bool:
        return bool(self.inputs or self.outputs or self.objects)

    def input_pin(self, given: int | str) -> int:
        """The pin that 7, "7", "IN7" or a name means. Whether the model has it is not asked."""
        return self._pin(given, "input", "IN", self.inputs)

    def output_pin(self, given: int | str) -> int:
        return self._pin(given, "output", "OUT", self.outputs)

    def address(self, name: str) -> Address:
        """Of a named object."""
        return self._look_up(name, "object", self.objects)

    def input_name(self, pin: int) -> str | None:
        return _name_of(pin, self.inputs)

    def output_name(self, pin: int) -> str | None:
        return _name_of(pin, self.outputs)

    def object_name(self, address: Address) -> str | None:
        return _name_of(address, self.objects)

    def input_label(self, pin: int) -> str:
        """For a message: `IN7 (start_button)`, or `IN7` if it has no name."""
        return _labelled(f"IN{pin}", self.input_name(pin))

    def output_label(self, pin: int) -> str:
        return _labelled(f"OUT{pin}", self.output_name(pin))

    def object_label(self, address: Address) -> str:
        return _labelled(label(address), self.object_name(address))

    def with_input_labels(self, text: str) -> str:
        """For a message of the simulator's, which knows the inputs only by their numbers."""
        return re.sub(r"\bIN(\d+)\b", lambda pin: self.input_label(int(pin[1])), text)

    def _pin(self, given: int | str, kind: str, prefix: str, pins: Mapping[str, int]) -> int:
        if not isinstance(given, str):
            return given
        number = _pin_number(given, prefix)
        return self._look_up(given, kind, pins) if number is None else number

    def _look_up(self, given: str, kind: str, table: Mapping[str, T]) -> T:
        """In any case, as a command line is typed."""
        wanted = given.strip().lower()
        spellings = {name.lower(): name for name in table}
        if wanted in spellings:
            return table[spellings[wanted]]
        others = {"input": self.inputs, "output": self.outputs, "object": self.objects}
        for other_kind, other in others.items():
            if wanted in map(str.lower, other):
                raise InputError(f"{given!r} is an {other_kind}, not an {kind}.")
        if not table:
            advice = f"Name it under [tool.movingcap.{kind}s] in pyproject.toml."
        elif close := get_close_matches(wanted, spellings, n=1):
            advice = f"Did you mean {spellings[close[0]]!r}?"
        else:
            advice = f"The project has: {', '.join(table)}."
        raise InputError(f"no {kind} is called {given!r}. {advice}")


def parse_address(text: str) -> Address:
    """As people type it: 6081, 6092.1, 6092h.01h or 0x6092,1."""
    match = re.fullmatch(rf"{_HEX}(?:[.,:]{_HEX})?", text.strip().lower())
    if not match or int(match[2] or "0", 16) > 0xFF:
        raise InputError(f"{text!r} is not an object. Write it in hex, as 6081 or 6092.1.")
    return int(match[1], 16), int(match[2] or "0", 16)


def _name_of(value: T, table: Mapping[str, T]) -> str | None:
    return next((name for name, each in table.items() if each == value), None)


def _labelled(place: str, name: str | None) -> str:
    return f"{place} ({name})" if name else place


def _parse_table(tables: Mapping[str, Any], table: str, parse: Callable[[Any], T]) -> dict[str, T]:
    parsed: dict[str, T] = {}
    for name, given in tables.get(table, {}).items():
        try:
            _require_usable(name, given)
            value = parse(given)
            # More often a slip of the finger than intent, and on a machine a costly one.
            if first := _name_of(value, parsed):
                raise InputError(f"that is `{first}` already. Give each one name.")
        except InputError as error:
            raise InputError(f"`{name}` under {table}: {error}") from None
        parsed[name] = value
    return parsed


def _require_usable(name: str, value: object) -> None:
    """A name has to work in a script, and on a command line beside the pins' numbers."""
    if _NUMBERED_PIN.fullmatch(name):
        turned = isinstance(value, str) and value.isidentifier()
        example = f"{value} = {re.sub('[^0-9]', '', name)}" if turned else "start_button = 7"
        raise InputError(f"this reads as a pin's number. Put a name first, as in `{example}`.")
    if keyword.iskeyword(name):
        raise InputError(f"this is a word of Python. Did you mean `{name}_signal`?")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(
            "a name starts with a letter, and has only A to Z, digits and _. "
            f"Did you mean `{_plain_spelling(name)}`?"
        )


def _plain_spelling(name: str) -> str:
    import unicodedata

    german = {"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss"}
    letters = unicodedata.normalize("NFKD", name.translate(str.maketrans(german)))
    plain = re.sub(r"[^A-Za-z0-9]+", "_", letters.encode("ascii", "ignore").decode()).strip("_")
    return plain if plain[:1].isalpha() else f"signal_{plain}"


def _pin_number(text: str, prefix: str) -> int | None:
    match = re.fullmatch(rf"(?:{prefix}|IO)? ?([0-9]{{1,9}})", text.strip(), re.IGNORECASE)
    return int(match[1]) if match else None


def _pin(value: object, prefix: str, pins: range) -> int:
    pin = _pin_number(value, prefix) if isinstance(value, str) else value
    if type(pin) is not int or pin not in pins:
        raise InputError(f"write the pin's number, from {pins[0]} to {pins[-1]}, not {value!r}.")
    return pin


def _object(value: object) -> Address:
    """One that some model has. Whether the script's own model does is for `check` to say."""
    if not isinstance(value, str):
        # As a number, 3410.10 would be 3410.1, and 6081 would be decimal.
        raise InputError(f'write the object in hex and in quotes, as "340Dh.01h", not {value!r}.')
    address = index, sub = parse_address(value)
    spec = next(filter(None, (object_table(each).get(address) for each in MODELS.values())), None)
    if spec and spec.name != "highest subindex":
        return address
    known = {each for model in MODELS.values() for each in object_table(model)}
    subindexes = sorted(each for own, each in known if own == index and each)
    if subindexes:
        first, last = label((index, subindexes[0])), label((index, subindexes[-1]))
        advice = f"Its entries run from {first} to {last}, in hex."
        if f"{sub:x}".isdigit() and (decimal := int(f"{sub:x}")) in subindexes:
            advice += f' Did you mean "{label((index, decimal))}"?'
        raise InputError(f"{label((index, 0))} has no entry {sub:02X}h. {advice}")
    close = get_close_matches(label(address), sorted(map(label, known)), n=1, cutoff=0.8)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    raise InputError(
        f"no drive is known to have {label(address)}.{hint} "
        "The user objects are 340Bh.01h to 3410h.0Ah."
    )
