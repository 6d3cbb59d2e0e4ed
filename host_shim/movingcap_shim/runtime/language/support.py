"""What translated code calls, by the names that it uses."""

import sys
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language import classes, dicts, iteration, operators, unwinding
from movingcap_shim.runtime.language.attributes import attribute_getter, changeable
from movingcap_shim.runtime.language.builtin_types import type_of
from movingcap_shim.runtime.language.formatting import Field
from movingcap_shim.runtime.language.integers import make_int
from movingcap_shim.runtime.language.names import helper
from movingcap_shim.runtime.language.objects import ScriptClass
from movingcap_shim.runtime.language.printing import to_text
from movingcap_shim.runtime.language.sorting import pure
from movingcap_shim.runtime.language.text_methods import TEXT_METHODS

_NAMED_AS_THEY_ARE: tuple[Any, ...] = (
    *(type, int, str, bytes, list, sys.exception, range, min, max, next, sum, sorted, Field, pure),
    *(ScriptClass, changeable, classes.Super, classes.inherited, classes.make_exception),
    *(dicts.Dict, dicts.grown_dict, dicts.dict_of_swapped, dicts.dict_of_keywords),
    *(
        iteration.range_values,
        iteration.range_to_list,
        iteration.collect,
        iteration.unpacked,
        iteration.unpacked_exactly,
    ),
    *(operators.add, operators.add_in_place, operators.multiply, operators.multiply_in_place),
    *(operators.modulo, operators.modulo_in_place, operators.divide, operators.power),
    *(operators.shift_left, operators.checked_size, operators.Sliced),
    *(operators.equal, operators.not_equal, operators.identical, operators.is_in),
    *(unwinding.Managed, unwinding.uncatchable, unwinding.may_clean_up),
    *(unwinding.continue_in_finally, make_int, to_text, type_of),
)


def support(firmware: Firmware) -> dict[str, Any]:
    parts = {
        **{part.__name__: part for part in _NAMED_AS_THEY_ARE},
        **{f"text_{name}": method for name, method in TEXT_METHODS.items()},
        **dicts.HOST_VIEWS,
        "attribute": attribute_getter(firmware),
        "less": operators.less,
        "greater": operators.greater,
        "at_most": operators.at_most,
        "at_least": operators.at_least,
    }
    return {helper(name): part for name, part in parts.items()}
