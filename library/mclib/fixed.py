"""Arithmetic with whole numbers, since the drive has no others.

Arithmetic never turns a big integer back into a small one, whatever its value, and the drive
misreads a big one as an index, a pin or a torque. The way through text makes it small again.
"""


def scale(value: int, numerator: int, denominator: int) -> int:
    """`value * numerator / denominator`, rounded to the nearest, and a half away from zero."""
    product = value * numerator
    size = (2 * abs(product) + abs(denominator)) // (2 * abs(denominator))
    return int("%d" % (-size if (product < 0) != (denominator < 0) else size))


def clamp(value: int, low: int, high: int) -> int:
    """The nearest number from `low` to `high`."""
    return int("%d" % max(low, min(high, value)))


def signed(value: int, bits: int) -> int:
    """The low `bits` bits as a signed number: `signed(0xFFFF, 16)` is -1."""
    half = 1 << (bits - 1)
    return int("%d" % ((value + half) % (2 * half) - half))


def format_fixed(value: int, decimals: int) -> str:
    """`format_fixed(-1250, 3)` is "-1.250"."""
    if decimals <= 0:
        return str(value)
    whole, fraction = divmod(abs(value), 10**decimals)
    digits = str(fraction)
    return ("-" if value < 0 else "") + str(whole) + "." + "0" * (decimals - len(digits)) + digits


def parse_fixed(text: str, decimals: int) -> int:
    """`parse_fixed("-1.25", 3)` is -1250. A comma counts as a point. Raises ValueError."""
    parts = text.strip().replace(",", ".").split(".")
    whole = parts[0].lstrip("+-")
    fraction = parts[1] if len(parts) == 2 else ""
    if len(parts) > 2 or len(parts[0]) > len(whole) + 1 or not (whole + fraction).isdigit():
        raise ValueError("not a number: " + text)
    size = scale(int(whole + fraction, 10), 10**decimals, 10 ** len(fraction))
    return -size if parts[0].startswith("-") else size
