"""Says what was tried and what was not, so that a quiet run is not taken for a proof."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from movingcap.terminal import printable
from movingcap.testing.stress.disturbances import Kind
from movingcap.testing.stress.outcome import Finding, Outcome, Remark


class Summary:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._outcomes: dict[str, Outcome] = {}
        self._findings: dict[str, Finding] = {}
        self._tests_by_cause: dict[str, list[str]] = {}

    @property
    def causes(self) -> Collection[str]:
        return self._findings.keys()

    def add(self, test: str, outcome: Outcome) -> str | None:
        """If the test has findings, and none of them is new: the test that had its first before."""
        self._outcomes[test] = outcome
        repeats = all(finding.cause in self._findings for finding in outcome.findings)
        for finding in outcome.findings:
            self._findings.setdefault(finding.cause, finding)
            self._tests_by_cause.setdefault(finding.cause, []).append(test)
        if outcome.findings and repeats:
            return self._tests_by_cause[outcome.findings[0].cause][0]
        return None

    def of_replay(self) -> list[str]:
        lines = [f"{_count(len(self._outcomes), 'test')} replayed."]
        for test, outcome in self._outcomes.items():
            lines += (f"{test}: {remark.text}" for remark in outcome.remarks)
        return list(map(printable, lines))

    def of_stress(self) -> list[str]:
        if not self._outcomes:
            return ["No test used a simulated drive, so nothing was disturbed."]
        parts = (self._tried(), self._not_judged(), self._remarks(), self._found())
        return [printable(line) for part in parts for line in part]

    def _tried(self) -> Iterator[str]:
        outcomes = self._outcomes.values()
        runs = sum((Counter(outcome.runs) for outcome in outcomes), Counter[str]())
        tests = _count(sum(bool(outcome.runs) for outcome in outcomes), "test")
        kinds = ", ".join(f"{runs[kind]} {kind}" for kind in Kind if runs[kind])
        yield (
            f"{_count(runs.total(), 'disturbed run')} of {tests}, with seed {self._seed}"
            + (f": {kinds}." if kinds else ".")
        )
        if untried := [kind for kind in Kind if not runs[kind]]:
            yield f"Not tried: {', '.join(untried)}."
        if cut := sum(outcome.out_of_budget for outcome in outcomes):
            yield f"There is more to try in {_count(cut, 'test')}: raise --drive-stress-runs."

    def _not_judged(self) -> Iterator[str]:
        outcomes = sorted(self._outcomes.items())
        if bare := [test for test, each in outcomes if each.runs and not each.has_rules]:
            yield ""
            yield (
                f"Judged by script errors only, for want of a `never` or `always` "
                f"({_count(len(bare), 'test')}):"
            )
            yield from _listed(bare)
        by_reason = defaultdict(list)
        for test, outcome in outcomes:
            if not outcome.runs:
                by_reason[outcome.not_repeated or "it offers nothing to disturb"].append(test)
        for reason, tests in by_reason.items():
            yield from ("", f"Not stressed, because {reason}", *_listed(tests))
        if rules := sorted({rule for _, outcome in outcomes for rule in outcome.let_pass}):
            yield ""
            yield "Let pass where a breach was the disturbance's own doing:"
            yield from (f"  {rule}" for rule in rules)

    def _remarks(self) -> Iterator[str]:
        by_topic: dict[str, list[Remark]] = defaultdict(list)
        for _, outcome in sorted(self._outcomes.items()):
            for remark in outcome.remarks:
                by_topic[remark.topic].append(remark)
        if by_topic:
            yield from ("", "Worth a look, though no rule was broken:")
        for first, *others in by_topic.values():
            yield f"  {first.text}{_and_more(len(others))}"
            yield f"    {first.command}"

    def _found(self) -> Iterator[str]:
        yield ""
        if not self._findings:
            yield "In these runs, no script broke a rule or failed."
            return
        yield f"{_count(len(self._findings), 'cause')} of failure:"
        for cause, finding in self._findings.items():
            yield f"  {finding.title}{_and_more(len(self._tests_by_cause[cause]) - 1)}"
            yield f"    {finding.command}"


def _listed(tests: Iterable[str]) -> Iterator[str]:
    """The cases of a parametrised test share a line."""
    cases = defaultdict(list)
    for test in tests:
        cases[test.partition("[")[0]].append(test)
    for function, (first, *others) in cases.items():
        yield f"  {function} ({len(others) + 1} cases)" if others else f"  {first}"


def _and_more(tests: int) -> str:
    return f" (and in {_count(tests, 'more test')})" if tests else ""


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
