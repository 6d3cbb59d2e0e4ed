"""The file: its encoding and size, and the check itself."""

from movingcap.check.rules.rule import warning
from movingcap_shim.device.figures import HEAP_BYTES_PER_TOKEN
from movingcap_shim.device.firmware import LARGEST_KNOWN_SCRIPT

KNOWN_HEAP_KB = 13
MANY_TOKENS = 1800
"""Assumption A36: a drive has room for twice what is known to run."""

ENCODING = warning(
    "MC701",
    "encoding",
    """The file has a byte-order mark, or is UTF-16. `movingcap upload` converts it. Sent through
    the drive's web page, it does not run. Save it as UTF-8 without a mark. `--fix` removes the
    mark from UTF-8; converting UTF-16 also needs `--unsafe-fixes`.""",
    "",
    "",
    "--fix",
)
SIZE = warning(
    "MC702",
    "size",
    f"""The script may be too large for the drive, whose limits are unknown. On a PC build of its
    interpreter, compiling takes {HEAP_BYTES_PER_TOKEN[0]} to {HEAP_BYTES_PER_TOKEN[1]} bytes of
    heap for each token (a name, number, string or sign), and the vendor's 21 older scripts need at
    most {KNOWN_HEAP_KB} KB. The rule warns above {MANY_TOKENS:,} tokens, which take at least
    twice that. It also warns above {LARGEST_KNOWN_SCRIPT:,} bytes, the largest source known to
    run. With a profile, the drive's measured heap and script size take the place of both, and a
    script that cannot be compiled even by the lower figure is an error.""",
    "",
    "",
)
UNKNOWN_NOQA = warning(
    "MC703",
    "unknown-noqa",
    "A `# noqa` comment names a code that no rule has. Other tools' codes are left alone.",
    "print(7 // 2)  # noqa: MC999",
    "print(7 // 2)",
)
TOOL_FAILED = warning(
    "MC704",
    "check-incomplete",
    """A part of the check gave no answer: mypy, `mpy-cross` or the start run. The message says why.
    The other findings hold, but there may be more.""",
    "",
    "",
)
