"""The drive's non-volatile memory, and the script that it holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from movingcap_shim.device.addresses import Address

EMPTY_SCRIPT = b"#id (empty)\r\n"

_ID_LINE = re.compile(rb"(?:^|(?<=\r))#id[ \t]+([^\r\n]*)", re.MULTILINE)


@dataclass(frozen=True)
class Memory:
    parameters: Mapping[Address, int] = field(default_factory=dict)
    script: bytes = EMPTY_SCRIPT


def script_id(script: bytes) -> str | None:
    """The text of the `#id` line."""
    match = _ID_LINE.search(script)
    return match[1].decode("utf-8", "replace").strip() if match else None
