"""The two comments that the drive reads."""

import re

ID_LINE = re.compile(r"#id[ \t].*")
PRIVATE = "#private"


def is_id(line: str) -> bool:
    return bool(ID_LINE.fullmatch(line))


def is_private(line: str) -> bool:
    """Assumption A24: the drive may take any line that begins like this, so we honour them all."""
    return line.lstrip().startswith(PRIVATE)
