"""Picks the drives that a command is for, and does its job on each."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import click

from movingcap.deploy import signals
from movingcap.deploy.identity import Identity
from movingcap.deploy.session import DriveSession
from movingcap.deploy.target import Target, pick_targets
from movingcap.project.settings import FILE_NAME, Project
from movingcap.running.scenario import Scenario
from movingcap.terminal import printable, show, warn
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError, UnreachableError
from movingcap_shim.sim.mechanics import Mechanics

Job = Callable[[DriveSession], None]

_PATIENCE = 0.2
"""Seconds. On Windows, Ctrl-C does not interrupt a wait."""


class _Outcome(NamedTuple):
    target: Target
    steps: list[str]
    failure: BaseException | None


def pick_sessions(project: Project, options: dict[str, Any]) -> list[DriveSession]:
    targets = pick_targets(
        project,
        options["drive"],
        options["refgo_port"],
        options["console_port"],
        every=options.get("every", False),
    )

    def session(target: Target) -> DriveSession:
        return DriveSession(
            target,
            options["timeout"],
            say=lambda step: show(f"{target}: {step}"),
            warn=warn if len(targets) == 1 else lambda message: warn(f"{target}: {message}"),
        )

    return [session(target) for target in targets]


def pick_session(project: Project, options: dict[str, Any]) -> DriveSession:
    if len(options["drive"]) > 1:
        raise InputError("this command works with one drive. Give --drive once.")
    return pick_sessions(project, options)[0]


def keep_steps_off_stdout(session: DriveSession) -> None:
    """For a command whose standard output is its result."""
    session.on_step = lambda step: click.echo(printable(f"{session.target}: {step}"), err=True)


def require_model(
    session: DriveSession, identity: Identity, project: Project, name: str | None, *, force: bool
) -> Model:
    """The drive's model. Raises if `--model` or the project is certainly for another."""
    expected = project.pick_model(name)
    model = identity.model(expected)
    if name or project.names_model:
        subject = "the script" if name or project.scripts else "the project"
        if doubt := identity.judge(subject, [expected], force=force):
            session.say(doubt)
    elif project.guesses_model and model != expected:
        session.say(
            f"it is a {identity.model_name}, and the script was GUESSED to be for a "
            f"{expected.name}. Write `model` in place of `guessed_model` in {FILE_NAME}, and "
            "every other model is refused"
        )
    elif project.root and model != expected:
        session.say(
            f"it is a {identity.model_name}. The project names no model, so its tests take a "
            f"{expected.name}: set `model` in {FILE_NAME}"
        )
    return model


def stage_for(project: Project, model: Model, identity: Identity, firmware: str | None) -> Scenario:
    """The simulated drive that stands in for this one at a rehearsal."""
    return Scenario(
        model,
        identity.firmware or project.pick_firmware(firmware),
        mechanics=Mechanics.parse(project.mechanics),
        stale_ready=project.profile.stale_ready,
        quirks=project.profile.quirks,
        figures=project.profile.figures,
    )


def for_each(sessions: list[DriveSession], job: Job) -> None:
    """One drive tells each step as it happens. Several work in parallel, and get a line each."""
    if len(sessions) == 1:
        with sessions[0] as session:
            job(session)
        return
    outcomes: queue.Queue[_Outcome] = queue.Queue()

    def work(session: DriveSession) -> None:
        steps: list[str] = []
        session.on_step = steps.append
        try:
            with session:
                job(session)
        except BaseException as error:
            outcomes.put(_Outcome(session.target, steps, error))
        else:
            outcomes.put(_Outcome(session.target, steps, None))

    finished: list[_Outcome] = []
    # A signal reaches each thread at its next request, and we wait until each has stopped its axis.
    with signals.guard():
        for session in sessions:
            threading.Thread(target=work, args=(session,), daemon=True).start()
        while len(finished) < len(sessions):
            with suppress(queue.Empty):
                finished.append(outcomes.get(timeout=_PATIENCE))
                _print_outcome(finished[-1])
        _raise_summary(finished)
        signals.check()


def _print_outcome(outcome: _Outcome) -> None:
    target, steps, failure = outcome
    if failure and not isinstance(failure, KeyboardInterrupt):
        steps = [*steps, f"FAILED: {failure}"]
    if steps:
        line = printable(f"{target}: {'; '.join(steps)}".replace("\n", "\n    "))
        DriveSession.tell(lambda: click.secho(line, fg="red" if failure else None))


def _raise_summary(outcomes: list[_Outcome]) -> None:
    failures = {
        str(each.target): each.failure
        for each in outcomes
        if each.failure and not isinstance(each.failure, KeyboardInterrupt)
    }
    for failure in failures.values():
        if not isinstance(failure, MovingCapError):
            raise failure
    if failures:
        unreachable = all(isinstance(each, UnreachableError) for each in failures.values())
        raise (UnreachableError if unreachable else MovingCapError)(
            f"{len(failures)} of {len(outcomes)} drives failed: {', '.join(failures)}."
        )
    if any(each.failure for each in outcomes):
        raise KeyboardInterrupt
