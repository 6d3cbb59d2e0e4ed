"""The reference part of docs/rules.md. `python -m movingcap.check.rules_page FILE` renews it."""

import sys
from pathlib import Path

from movingcap.check.rules import FAMILIES, rules_of
from movingcap.files import write_file

MARKER = "<!-- What follows is generated: python -m movingcap.check.rules_page docs/rules.md -->"


def renewed(page: str) -> str:
    parts = [page.partition(MARKER)[0] + MARKER + "\n"]
    for family in FAMILIES:
        title, _, lead = (family.__doc__ or "").partition(": ")
        parts += [f"## {title}\n", f"{lead[0].upper()}{lead[1:]}\n"]
        parts += [rule.page() for rule in rules_of(family)]
    return "\n".join(parts)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    write_file(path, renewed(path.read_text(encoding="utf-8")).encode("utf-8"))
