"""What the repetitions of one test came to. It travels with the test's report."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import pytest

_ATTRIBUTE = "movingcap_stress"


class Finding(NamedTuple):
    cause: str
    title: str
    command: str
    """Replays it."""


class Remark(NamedTuple):
    """A run that is no finding, and still worth a look."""

    topic: str
    """Of remarks on one topic, the summary shows the first."""
    text: str
    command: str


@dataclass
class Outcome:
    runs: dict[str, int] = field(default_factory=dict)
    """By kind."""
    not_repeated: str = ""
    """The reason, if so."""
    has_rules: bool = False
    out_of_budget: bool = False
    findings: list[Finding] = field(default_factory=list)
    """The report shows the first."""
    remarks: list[Remark] = field(default_factory=list)
    let_pass: list[str] = field(default_factory=list)

    def attach_to(self, report: pytest.TestReport) -> None:
        """pytest-xdist sends only the plain types."""
        plain = asdict(self)
        plain["findings"] = list(map(list, self.findings))
        plain["remarks"] = list(map(list, self.remarks))
        setattr(report, _ATTRIBUTE, plain)

    @classmethod
    def of(cls, report: pytest.TestReport) -> "Outcome | None":
        plain: dict[str, Any] | None = getattr(report, _ATTRIBUTE, None)
        if plain is None:
            return None
        outcome = cls(**plain)
        outcome.findings = [Finding(*each) for each in plain["findings"]]
        outcome.remarks = [Remark(*each) for each in plain["remarks"]]
        return outcome
