"""Writing objects, without overlooking a refusal."""

import mcdrive as mc

from mclib.fixed import signed


def write_object(index: int, subindex: int, value: int) -> None:
    """As `WriteObject`, but it takes unsigned 32-bit values, and raises ValueError if refused."""
    word = signed(value, 32)
    fits = -0x7FFFFFFF <= value <= 0xFFFFFFFF and word != -0x80000000
    if not fits or mc.WriteObject(index, subindex, word):
        raise ValueError("%04Xh.%02Xh does not take %d" % (index, subindex, value))


def _parse_parameter(line):
    fields = line.lower().split(",")
    address = fields[0].replace("h", "").split(".")
    if len(fields) not in (2, 3) or len(address) not in (2, 3):
        raise ValueError
    text = fields[-1].strip()
    base = 16 if text.endswith("h") or text.startswith("0x") else 10
    return int(address[-2], 16), int(address[-1], 16), int(text.rstrip("h"), base)


def apply_parameters(listing: str) -> None:
    """Write a Kickdrive list, of lines such as `050.6092h.01h,unsigned32,360 # Feed`.

    Encoder, gear and feed go first. Raises ValueError at a value that the drive refuses, and
    before anything is written at a line that cannot be read.
    """
    scaling, others = [], []
    for row in listing.replace("\r", "\n").split("\n"):
        line = row.split("#")[0].strip()
        if line:
            try:
                entry = _parse_parameter(line)
            except ValueError:
                raise ValueError("not a parameter: " + line) from None
            (scaling if entry[0] in (0x608F, 0x6091, 0x6092) else others).append(entry)
    for index, subindex, value in scaling + others:
        write_object(index, subindex, value)
