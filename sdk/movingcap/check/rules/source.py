"""The file: its encoding and size."""

from movingcap.check.rules.rule import warning
from movingcap_shim.device.firmware import LARGEST_KNOWN_SCRIPT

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
    f"""The script is larger than any that is known to run. That one has {LARGEST_KNOWN_SCRIPT:,}
    bytes; the drive's limit is unknown.""",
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
    """A part of the check gave no answer: mypy, `mpy-cross` or the rehearsal. The message says why.
    The other findings hold, but there may be more.""",
    "",
    "",
)
