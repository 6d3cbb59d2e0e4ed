"""What the server asks of the checker. It runs in a worker, and never runs the script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from movingcap.check.batch import MAX_FIX_ROUNDS, Report, check_scripts
from movingcap.check.finding import Finding, Severity
from movingcap.check.fixing import Mender, repairable
from movingcap.check.rules import source
from movingcap.check.selection import select_for_editor
from movingcap.check.settings import Settings, Steps
from movingcap.check.watch import Stamp
from movingcap.lsp.drafts import BYTE_ORDER_MARK, Drafts
from movingcap.lsp.worker import Checkpoint
from movingcap.project.settings import Project, load_project
from movingcap_shim.errors import InputError


@dataclass(frozen=True)
class Verdict:
    """What `check` says about an open file, and about the programs that it is part of."""

    script: Path | None
    """The one whose settings hold for the file. None if that is not for the drive."""
    findings: Sequence[Finding] = ()
    """Their paths are resolved."""
    files: frozenset[Path] = frozenset()
    """Those that the check has read."""
    consulted: Mapping[Path, Stamp] = field(default_factory=dict)
    """The verdict holds for as long as these stay as they are."""
    project_error: str = ""

    def on(self, path: Path) -> list[Finding]:
        return [finding for finding in self.findings if Path(finding.path) == path]


@dataclass(frozen=True)
class Subject:
    path: Path
    texts: Mapping[Path, str]
    """Of all open documents."""

    def with_text(self, text: str) -> "Subject":
        return replace(self, texts={**self.texts, self.path: text})


def review(subject: Subject, second_opinions: bool, checkpoint: Checkpoint) -> Verdict:
    choice, check = Drafts(subject.texts), Drafts(subject.texts)
    with choice.laid_over(subject.path) as path:
        try:
            scripts = select_for_editor(path, load_project(path))
        except InputError as error:
            if not select_for_editor(path, Project()):
                return Verdict(None, consulted=choice.consulted)
            findings = [unchecked(subject.path, str(error))]
            return Verdict(subject.path, findings, frozenset(), choice.consulted, str(error))
    with check.laid_over(subject.path):
        report = check_scripts(scripts, _steps(checkpoint, second_opinions=second_opinions))
    return Verdict(
        script=Path(scripts[:2][-1].path) if scripts else None,
        findings=_findings(report, subject.path),
        files=frozenset(check.consulted),
        consulted=check.consulted | choice.consulted,
    )


def unchecked(path: Path, reason: str) -> Finding:
    """An editor shows no exit code, and no findings would mean that all is well."""
    message = f"This file is not checked: {reason.rstrip('.')}."
    return Finding(str(path), 1, 1, source.TOOL_FAILED.code, Severity.ERROR, message)


def repair_each(
    text: str, script: Path, findings: Sequence[Finding], checkpoint: Checkpoint
) -> list[str]:
    """For each finding, the text with only that one repaired, if it can be."""
    mender = _mender(text, script, checkpoint)
    return [mender.mend_one(finding).raw_text for finding in findings]


def repair_all(subject: Subject, checkpoint: Checkpoint) -> str:
    """The text as `check --fix` would leave it. One repair may uncover the next."""
    text = subject.texts[subject.path].lstrip(BYTE_ORDER_MARK)
    for _ in range(MAX_FIX_ROUNDS):
        verdict = review(subject.with_text(text), False, checkpoint)
        findings = repairable(verdict.on(subject.path), unsafe=False)
        if not findings or not verdict.script:
            break
        text, repairs = _mender(text, verdict.script, checkpoint).mend_all(findings)
        if not repairs:
            break
    return text


def warm_up(checkpoint: Checkpoint) -> None:
    """Loads what the first check would have to wait for."""
    project = Project()
    text = "import mcdrive\nmcdrive.WriteObject(0x6081, 0, len('%d' % 1) + 1)\n"
    Mender(text, Settings.of(project, _steps(checkpoint)))


def _steps(checkpoint: Checkpoint, *, second_opinions: bool = False) -> Steps:
    return Steps(start_run=False, second_opinions=second_opinions, checkpoint=checkpoint)


def _findings(report: Report, subject: Path) -> list[Finding]:
    findings = {replace(each, path=str(Path(each.path).resolve())) for each in report.findings}
    findings.update(unchecked(subject, reason) for reason in report.unreadable)
    return sorted(findings)


def _mender(text: str, script: Path, checkpoint: Checkpoint) -> Mender:
    settings = Settings.of(load_project(script), _steps(checkpoint))
    return Mender(text.lstrip(BYTE_ORDER_MARK), settings)
