"""What the editor says about an object, a pin, some bits or a RefGo command. In Markdown."""

from functools import cache
from itertools import groupby

from movingcap.lsp.mentions import (
    BitsMention,
    CommandMention,
    Direction,
    Mention,
    ObjectMention,
    PinMention,
    Word,
)
from movingcap.project.names import Names
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import label
from movingcap_shim.device.cia402 import CONTROL_BITS, STATUS_BITS, Command, State
from movingcap_shim.device.models import MODELS, Model
from movingcap_shim.device.object_units import unit_of
from movingcap_shim.device.objects import DataType, ObjectError, ObjectSpec, Role, object_table
from movingcap_shim.refgo.codec import COMMANDS
from movingcap_shim.sim.validation import checked_value

_ACCESS = {
    Role.STATUS: "read-only",
    Role.COMMAND: "read and write; acts when written, and is not stored",
    Role.PARAMETER: "read and write; `StorePermanent` stores it",
    Role.SETUP: "read and write; `StorePermanent` stores it, and it belongs to this one drive",
}
_BITS = {Word.CONTROL: CONTROL_BITS, Word.STATUS: STATUS_BITS}
_TRIED = range(-128, 4096)
"""Every rule of the drive's on a value shows within these, or at a signature."""
_MAX_ENTRIES = 16


def describe(mention: Mention, model: Model, names: Names) -> str:
    match mention:
        case ObjectMention():
            return _object_or_index(mention, model, names)
        case PinMention():
            return describe_pin(mention.direction, mention.pin, model, names)
        case BitsMention():
            return _bits(mention)
        case CommandMention():
            return describe_command(mention.name)
    raise TypeError(mention)


def entries(model: Model, index: int) -> list[ObjectSpec]:
    """The objects at an index, without the one that only counts them."""
    found = [spec for (own, _), spec in object_table(model).items() if own == index]
    return [spec for spec in found if not is_counter(spec)] or found


def is_counter(spec: ObjectSpec) -> bool:
    return spec.name == "highest subindex"


def spec_of(mention: ObjectMention, model: Model) -> ObjectSpec | None:
    """None for an unknown object, and for an index with several."""
    if mention.sub is not None:
        return object_table(model).get((mention.index, mention.sub))
    found = entries(model, mention.index)
    return found[0] if len(found) == 1 else None


def _object_or_index(mention: ObjectMention, model: Model, names: Names) -> str:
    if spec := spec_of(mention, model):
        return describe_object(spec, model, names)
    address = mention.index, mention.sub or 0
    found = entries(model, mention.index)
    if mention.sub is None and found:
        parts = [f"**{label(address)}** on the {model.name}"]
    else:
        parts = [f"No object **{label(address)}** is known for the {model.name}."]
        if others := [name for name, other in MODELS.items() if address in object_table(other)]:
            parts.append(f"These models have it: {', '.join(others)}.")
    if found:
        rows = [f"- {each.address[1]}: {_title(each, names)}" for each in found[:_MAX_ENTRIES]]
        more = [f"- and {len(found) - len(rows)} more"] if found[_MAX_ENTRIES:] else []
        parts += ["Its subindexes:", "\n".join(rows + more)]
    return "\n\n".join(parts)


def _title(spec: ObjectSpec, names: Names) -> str:
    own = names.object_name(spec.address)
    return f"`{own}` ({spec.name})" if own else spec.name


def describe_object(spec: ObjectSpec, model: Model, names: Names) -> str:
    facts = {
        "Type": spec.type.value,
        "Unit": unit_of(spec, model),
        "Range": None if spec.type is DataType.STR else _range(spec, model),
        "Access": _ACCESS[spec.role],
    }
    parts = [
        f"**{label(spec.address)} {_title(spec, names)}** on the {model.name}",
        "\n".join(f"- {heading}: {fact}" for heading, fact in facts.items() if fact),
    ]
    if not spec.simulated:
        parts.append("The simulator keeps its value, but does not act on it.")
    return "\n\n".join(parts)


@cache
def _range(spec: ObjectSpec, model: Model) -> str:
    """Asks the simulator's own test, so that the hover cannot disagree with it."""
    kind = spec.type
    if spec.address in (at.MODE, at.MODE_DISPLAY):
        return ", ".join(
            f"{int(mode)} {mode.name.lower().replace('_', ' ')}" for mode in model.modes
        )
    if spec.address == at.HOMING_METHOD:
        return ", ".join(str(int(method)) for method in model.homing_methods)
    tried = {kind.minimum, *_TRIED, at.STORE_SIGNATURE, at.FACTORY_RESET_SIGNATURE, kind.maximum}
    values = sorted(value for value in tried if kind.minimum <= value <= kind.maximum)
    stretches = []
    for is_taken, group in groupby(values, lambda value: _takes(spec, model, value)):
        first, *rest = group
        if is_taken:
            stretches.append(f"{first} to {rest[-1]}" if rest else str(first))
    return ", ".join(stretches)


def _takes(spec: ObjectSpec, model: Model, value: int) -> bool:
    try:
        checked_value(model, spec, value)
    except ObjectError:
        return not spec.writable
    return True


def pin_name(direction: Direction, pin: int, names: Names) -> str | None:
    return names.input_name(pin) if direction is Direction.INPUT else names.output_name(pin)


def pin_label(direction: Direction, pin: int) -> str:
    return f"{'IN' if direction is Direction.INPUT else 'OUT'}{pin}"


def wired_pins(direction: Direction, model: Model) -> tuple[int, ...]:
    return model.inputs if direction is Direction.INPUT else model.outputs


def describe_pin(direction: Direction, pin: int, model: Model, names: Names) -> str:
    name, wired = pin_name(direction, pin, names), wired_pins(direction, model)
    title = f"**{pin_label(direction, pin)}" + (f" `{name}`**" if name else "**")
    if pin not in wired:
        listed = ", ".join(map(str, wired))
        return f"{title}\n\nThe {model.name} has no {direction.value} {pin}. It has {listed}."
    text = f"{title}: {direction.value} {pin} of the {model.name}"
    if model.combined_pins and pin in model.inputs and pin in model.outputs:
        text += f"\n\nIO{pin} is input and output at once: it reads 1 while the output is set."
    return text


def _bits(mention: BitsMention) -> str:
    word, bits, mask = mention.word, mention.bits, mention.mask
    if not 0 <= bits <= 0xFFFF:
        return f"The {word.value} has 16 bits, so {bits:#x} does not fit."
    title = f"{word.value.capitalize()}{' mask' if mask is None else ''} 0x{bits:04X}"
    if mask is not None and (meaning := meaning_of(mention)):
        title += f": {meaning}"
    is_whole = mask is None or mask == 0xFFFF
    shown = bits if is_whole or mask is None else mask | bits
    rows = []
    for number in (number for number in range(16) if shown & 1 << number):
        state = "" if is_whole else f" is {bits >> number & 1}"
        rows.append(f"- Bit {number}{state}: {_BITS[word].get(1 << number, 'no use known to us')}")
    parts = [f"**{title}**", "\n".join(rows) or "No bit is set."]
    if mask is not None and bits & ~mask:
        parts.append(
            f"The two are never equal: the mask 0x{mask & 0xFFFF:04X} lacks some of these."
        )
    return "\n\n".join(parts)


def meaning_of(mention: BitsMention) -> str | None:
    """The command or the state that a value stands for, if its mask leaves only one."""
    bits, mask = mention.bits, mention.mask or 0
    if bits & ~mask:
        return None
    if mention.word is Word.CONTROL:
        if mask != 0xFFFF:
            return None
        command = Command.of(bits)
        return command.name.lower().replace("_", " ") if command else "fault reset"
    fitting = [each for each in State if (bits ^ each.bits) & mask & each.mask == 0]
    return str(fitting[0]) if len(fitting) == 1 else None


def describe_command(name: str) -> str:
    command = COMMANDS[name]
    return f"**RefGo `{command.form}`**\n\n{command.meaning}"
