"""What translated code calls, by the names that it uses."""

import sys
from typing import Any

from movingcap_shim.device.firmware import Firmware
from movingcap_shim.runtime.language import (
    classes,
    comparisons,
    dicts,
    iteration,
    operators,
    unwinding,
)
from movingcap_shim.runtime.language.attributes import attribute_getter, changeable
from movingcap_shim.runtime.language.big_integers import INTEGER_TYPES
from movingcap_shim.runtime.language.builtin_functions import plain_sorted, untracked_sum
from movingcap_shim.runtime.language.builtin_types import type_of
from movingcap_shim.runtime.language.formatting import Field
from movingcap_shim.runtime.language.integers import make_int
from movingcap_shim.runtime.language.names import helper
from movingcap_shim.runtime.language.objects import ScriptClass
from movingcap_shim.runtime.language.printing import to_text
from movingcap_shim.runtime.language.sorting import pure
from movingcap_shim.runtime.language.text_methods import TEXT_METHODS

_NAMED_AS_THEY_ARE: tuple[Any, ...] = (
    *(type, int, str, bytes, list, sys.exception, range, min, max, next, sum, Field, pure),
    *(BaseException, KeyError, NameError, RuntimeError),
    *(ScriptClass, changeable, classes.Super, classes.inherited, classes.make_exception),
    *(dicts.sized_dict, dicts.grown_dict, dicts.dict_of_swapped, dicts.dict_of_keywords),
    *(dicts.searched, dicts.delete_item, dicts.as_keywords),
    *(iteration.counted, iteration.range_values, iteration.range_to_list),
    *(iteration.collect, iteration.unpacked, iteration.unpacked_exactly),
    *(operators.add, operators.add_in_place, operators.multiply, operators.multiply_in_place),
    *(operators.modulo, operators.modulo_in_place, operators.divide, operators.power),
    *(operators.shift_left, operators.negate, operators.checked_size, operators.Sliced),
    *(comparisons.equal, comparisons.not_equal, comparisons.identical, comparisons.is_in),
    *(unwinding.Managed, unwinding.uncatchable, unwinding.may_clean_up),
    *(unwinding.continue_in_finally, unwinding.break_in_finally),
    *(make_int, to_text, type_of, plain_sorted, untracked_sum),
)


def support(firmware: Firmware) -> dict[str, Any]:
    parts = {
        **{part.__name__: part for part in _NAMED_AS_THEY_ARE},
        **{f"text_{name}": method for name, method in TEXT_METHODS.items()},
        **{f"tracked_{name}": operator for name, operator in operators.TRACKED.items()},
        **dicts.HOST_VIEWS,
        "attribute": attribute_getter(firmware),
        "integer_types": INTEGER_TYPES,
        "plain_keys": dicts.PLAIN_KEYS,
        "less": comparisons.less,
        "greater": comparisons.greater,
        "at_most": comparisons.at_most,
        "at_least": comparisons.at_least,
    }
    return {helper(name): part for name, part in parts.items()}
