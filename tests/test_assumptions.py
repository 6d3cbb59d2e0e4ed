"""The rows of `device/assumptions.py`, and the marks in the code, are held to each other."""

import re

from movingcap_shim.device.assumptions import ASSUMPTIONS
from tests.support import ROOT

NUMBERS = [each.number for each in ASSUMPTIONS]
OTHER_MAKERS = ("xenax", "linmot")
"""Their marks without a number are about those protocols, and not about the drive."""
MARKS = [
    (path.relative_to(ROOT), number)
    for folder in ("host_shim", "sdk", "library", "templates", "examples")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if path.name != "assumptions.py"
    for number in re.findall(r"\bAssumption\b(?: A(\d+))?", path.read_text(encoding="utf-8"))
]


def test_each_mark_in_the_code_has_the_number_of_a_row():
    """Write `Assumption A5: ...`, with a new row in device/assumptions.py if none covers it."""
    stray = [
        (str(path), number)
        for path, number in MARKS
        if (int(number) not in NUMBERS if number else set(path.parts).isdisjoint(OTHER_MAKERS))
    ]
    assert stray == []


def test_each_row_is_marked_in_the_code():
    assert set(NUMBERS) - {int(number) for _, number in MARKS if number} == set()


def test_no_number_is_given_twice():
    assert sorted(set(NUMBERS)) == NUMBERS


def test_each_row_has_a_way_to_confirm_it():
    checks = [(each.number, *check.also) for each in ASSUMPTIONS for check in each.checks]
    assert {number for numbers in checks for number in numbers} == set(NUMBERS)
