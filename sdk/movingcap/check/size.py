"""Whether a script may be too large. Without a profile both limits are unknown: heap and source."""

from collections.abc import Iterator

from movingcap.check.finding import Severity
from movingcap.check.problem import WHOLE_FILE, Problem
from movingcap.check.rules import source
from movingcap.check.script_text import ScriptText
from movingcap_shim.device.figures import HEAP_BYTES_PER_TOKEN, Figures
from movingcap_shim.device.firmware import LARGEST_KNOWN_SCRIPT


def size_problems(text: ScriptText, figures: Figures) -> Iterator[Problem]:
    tokens = len(text.tokens)
    if message := _too_many_tokens(tokens, figures) or _too_long(len(text.data), figures):
        # Too many bytes are never an error, since the upload may be minified.
        severity = Severity.ERROR if figures.cannot_compile(tokens) else source.SIZE.severity
        yield Problem(source.SIZE, WHOLE_FILE, message, severity)


def _too_many_tokens(tokens: int, figures: Figures) -> str | None:
    least, most = (tokens * each for each in HEAP_BYTES_PER_TOKEN)
    if figures.heap is None and tokens > source.MANY_TOKENS:
        room = f"The vendor's scripts that were measured need at most {source.KNOWN_HEAP_KB} KB."
    elif figures.heap is not None and most > figures.heap:
        room = f"The profile's drive has {figures.heap:,} bytes."
    else:
        return None
    step = "Leave" if figures.cannot_compile(tokens) else "Try it on a drive, or leave"
    return (
        f"The script has {tokens:,} tokens, which take {round(least / 1000)} to "
        f"{round(most / 1000)} KB of heap to compile. {room} {step} code out: --minify removes "
        "next to no tokens."
    )


def _too_long(size: int, figures: Figures) -> str | None:
    if figures.refuses(size):
        return (
            f"The script has {size:,} bytes, and the profile's drive did not take one of "
            f"{figures.refused_script:,}. Shorten it, or upload it with --minify."
        )
    if size > (longest := figures.longest_script or LARGEST_KNOWN_SCRIPT):
        where = " on the profile's drive" if figures.longest_script else ""
        return (
            f"The script has {size:,} bytes, and the largest known to run{where} has "
            f"{longest:,}. Try it on a drive, or upload it with --minify."
        )
    return None
