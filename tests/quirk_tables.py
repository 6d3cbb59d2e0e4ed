"""The manual's two tables of quirks. `python -m tests.quirk_tables` renews them."""

import re

from movingcap_shim.device.quirks import QUIRKS
from tests.support import ROOT

COLUMNS = {
    "fidelity.md": {"assumed": "We assume", "otherwise": "With the quirk", "evidence": "Evidence"},
    "checklist.md": {"experiment": "Do, and see which holds: the assumption, or the quirk"},
}


def table(columns):
    rows = [["Quirk", *columns.values()]]
    rows += ([f"`{q.name}`", *(getattr(q, key) for key in columns)] for q in QUIRKS.values())
    head, *body = (f"| {' | '.join(row)} |\n" for row in rows)
    return "".join([head, "|---" * len(rows[0]) + "|\n", *body])


def renewed(name):
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    return re.sub(r"(?m)^\| Quirk \|.*\n(\|.*\n)*", lambda _: table(COLUMNS[name]), text)


if __name__ == "__main__":
    for page in COLUMNS:
        (ROOT / "docs" / page).write_text(renewed(page), encoding="utf-8", newline="\n")
