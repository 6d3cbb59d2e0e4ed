"""Small and big integers.

Theory of operation. The drive keeps a *small* integer in a 30-bit word, and a *big* one in an
object. Arithmetic never turns a big one back, so `n * 1000000 // 2000000` can be a big 300. Most
code cannot tell. But a C function that expects a word takes the object's address for the number,
and `/`, `{:,}`, `bytes(n)` and packing behave differently.

1. A host `int` outside the small range is big by its value, and needs no mark. So numbers from
   literals, from the drive and from tests are right as they come.
2. A big integer inside that range is a `Big`. Only an operation with a big operand makes one.
3. `Big` has the host's own binary operators, which give a plain `int`. The mark is passed on by
   the *tracked* operators in `operators.py`, and translated code uses those only where the result
   can reach something that tells the difference. `translation/big_flow.py` finds those places.
   All other arithmetic runs at the host's speed.
"""

from typing import Literal, TypeGuard

from movingcap_shim.device.firmware import SMALL_INT_LIMIT
from movingcap_shim.runtime.language.heap import FIRST_ADDRESS, address

ByteOrder = Literal["little", "big"]

WORD_BYTES = 4
MISREAD = FIRST_ADDRESS >> 2
"""Stands for the number that a C function sees in an object's address."""
WHY_BIG = (
    "It is a big integer: one that was computed from a value of 2**29 or more stays big. "
    "int(str(x)) makes it small again"
)

_DIGIT_BITS = 16


class Big(int):
    """A big integer whose value would fit a small one."""

    __slots__ = ()

    def __abs__(self) -> int:
        return big(int.__abs__(self))

    def __neg__(self) -> int:
        return big(int.__neg__(self))

    def __pos__(self) -> int:
        return self

    def __invert__(self) -> int:
        return big(int.__invert__(self))


Big.__name__ = "int"  # For the host's error messages.

INTEGER_TYPES = frozenset({int, Big})
"""On the drive, a bool is no int."""


def fits_small(number: int) -> bool:
    return -SMALL_INT_LIMIT <= number < SMALL_INT_LIMIT


def is_small(value: object) -> TypeGuard[int]:
    return type(value) is int and -SMALL_INT_LIMIT <= value < SMALL_INT_LIMIT


def is_big(value: object) -> TypeGuard[int]:
    if type(value) is int:
        return not -SMALL_INT_LIMIT <= value < SMALL_INT_LIMIT
    return type(value) is Big


def big(number: int) -> int:
    """The same number as a big integer."""
    return Big(number) if -SMALL_INT_LIMIT <= number < SMALL_INT_LIMIT else number


def wrap_small(number: int) -> int:
    """What is left of it in a small integer's 30 bits."""
    return (number + SMALL_INT_LIMIT) % (2 * SMALL_INT_LIMIT) - SMALL_INT_LIMIT


def word_of(value: object) -> int:
    """What a variable holds on the drive: a tagged small integer, or an address."""
    return value << 2 | 1 if is_small(value) else address(value)


def integer_bytes(number: int, size: int, order: ByteOrder, *, sign_bytes: int) -> bytes:
    """The low bytes of a number, unchecked.

    The sign of a small one fills `sign_bytes`. That of a big one reaches only as far as the 16-bit
    digits of its magnitude. The rest is zero.
    """
    sign_bits = 8 * sign_bytes
    if is_big(number):
        sign_bits = -(-number.bit_length() // _DIGIT_BITS) * _DIGIT_BITS
    return (number & (1 << min(8 * size, sign_bits)) - 1).to_bytes(size, order)
