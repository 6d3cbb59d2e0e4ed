"""Whether a script may be too large. Both of the drive's limits are unknown: heap and source."""

from collections.abc import Iterator

from movingcap.check.problem import WHOLE_FILE, Problem
from movingcap.check.rules import source
from movingcap.check.script_text import ScriptText
from movingcap_shim.device.firmware import LARGEST_KNOWN_SCRIPT


def size_problems(text: ScriptText) -> Iterator[Problem]:
    tokens, size = len(text.tokens), len(text.data)
    if tokens > source.MANY_TOKENS:
        least, most = (round(tokens * each / 1000) for each in source.HEAP_BYTES_PER_TOKEN)
        message = (
            f"The script has {tokens:,} tokens, which take {least} to {most} KB of heap to "
            f"compile. The vendor's scripts that were measured need at most {source.KNOWN_HEAP_KB} "
            "KB. Try it on a drive, or leave code out: --minify removes next to no tokens."
        )
    elif size > LARGEST_KNOWN_SCRIPT:
        message = (
            f"The script has {size:,} bytes, and the largest known to run has "
            f"{LARGEST_KNOWN_SCRIPT:,}. Try it on a drive, or upload it with --minify."
        )
    else:
        return
    yield Problem(source.SIZE, WHOLE_FILE, message, source.SIZE.severity)
