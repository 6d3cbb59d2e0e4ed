"""What a script may do that changes how it has to be started and watched."""

import re
from dataclasses import dataclass

from movingcap_shim.device import addresses as at
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax.lexer import tokenize

_STORING_WORDS = {
    "StorePermanent",
    "ResetToFactory",
    at.STORE_SIGNATURE,
    at.FACTORY_RESET_SIGNATURE,
}
_STORING_INDEXES = {at.STORE[0], at.FACTORY_RESET[0]}
_STORING_TEXT = re.compile(
    rf"OW ?101[01]|{at.STORE_SIGNATURE}|{at.FACTORY_RESET_SIGNATURE}|\b101[01]h", re.IGNORECASE
)


@dataclass(frozen=True)
class Habits:
    """Read from the script's words, so each means "may". None stands for a script we lack."""

    stores: bool | None = None
    """It writes the drive's memory, and so replaces the stored script."""
    taps_refgo: bool | None = None
    """It would see our questions, or keep them from the drive."""
    prints_tracebacks: bool | None = None

    @classmethod
    def of(cls, source: Source | None) -> "Habits":
        if source is None:
            return cls()
        words = {token.value for token in tokenize(source.data)}
        texts = [word for word in words if isinstance(word, str)]
        # The index alone could be any number, and the signature may be computed.
        writes_memory = "WriteObject" in words and words & _STORING_INDEXES
        return cls(
            stores=bool(words & _STORING_WORDS or writes_memory)
            or any(map(_STORING_TEXT.search, texts)),
            taps_refgo={"refgo", "open"} <= words,
            prints_tracebacks="print_exception" in words or b"Traceback" in source.data,
        )
