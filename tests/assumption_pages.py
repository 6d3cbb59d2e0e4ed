"""The manual's tables of quirks and assumptions. `python -m tests.assumption_pages` renews them.

Each takes the place of the first table under its heading.
"""

import re

from movingcap_shim.device.assumptions import ASSUMPTIONS, Topic
from movingcap_shim.device.quirks import QUIRKS
from tests.support import ROOT


def table(head, rows):
    first, *body = (f"| {' | '.join(row)} |\n".replace("|  |", "| |") for row in [head, *rows])
    return "".join([first, "|---" * len(head) + "|\n", *body])


def quirk_table():
    rows = ([f"`{q.name}`", q.assumed, q.otherwise, q.evidence] for q in QUIRKS.values())
    return table(["Quirk", "We assume", "With the quirk", "Evidence"], rows)


def assumption_table(topic):
    rows = ([f"A{each.number}", each.text] for each in ASSUMPTIONS if each.topic is topic)
    return table(["", "We assume"], rows)


def check_table(*, moves):
    rows = (
        [", ".join(f"A{number}" for number in (each.number, *check.also)), check.do, check.expect]
        for each in ASSUMPTIONS
        for check in each.checks
        if check.moves == moves
    )
    return table(["Confirms", "Do", "Expect"], rows)


TABLES = {
    "fidelity.md": {
        "Quirks": quirk_table(),
        **{topic.value: assumption_table(topic) for topic in Topic},
    },
    "checklist.md": {
        "Quirks": table(
            ["Quirk", "Do, and see which holds: the assumption, or the quirk", "Probe needs"],
            ([f"`{q.name}`", q.experiment, "`--motion`" * q.powers_axis] for q in QUIRKS.values()),
        ),
        "Without motion": check_table(moves=False),
        "With motion": check_table(moves=True),
    },
}


def renewed(name):
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    for heading, rows in TABLES[name].items():
        found = re.search(rf"(?m)^#+ {re.escape(heading)}\n(?:[^|#\n].*\n|\n)*((?:\|.*\n)+)", text)
        assert found, f"{name} has no table under the heading {heading!r}"
        text = text[: found.start(1)] + rows + text[found.end(1) :]
    return text


if __name__ == "__main__":
    for page in TABLES:
        (ROOT / "docs" / page).write_text(renewed(page), encoding="utf-8", newline="\n")
