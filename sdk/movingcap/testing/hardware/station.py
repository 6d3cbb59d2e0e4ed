"""The real drive of a pytest run, from one test to the next."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

import pytest

from movingcap.deploy import signals
from movingcap.deploy.identity import Identity
from movingcap.deploy.session import DriveSession
from movingcap.deploy.target import pick_target
from movingcap.parameters.selection import Setting
from movingcap.project.settings import load_project
from movingcap.terminal import printable
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.hardware.device import RealDevice
from movingcap.testing.hardware.real_time import RealTimeline
from movingcap.testing.settings import Settings
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, MovingCapError

_SIMULATOR_ONLY = {
    "uptime_ms": "be given an uptime",
    "stale_ready_ms": "be given a delay for ChkReady",
    "quirks": "be given a quirk",
    "profile": "be given a profile",
    "mechanics": "have its mechanics changed by a test",
}


class Station:
    """Nothing is sent before a test asks for the drive."""

    def __init__(self, config: pytest.Config) -> None:
        if len(config.getoption("tx", None) or ()) > 1:
            raise InputError("tests cannot share a drive at the same time. Leave out -n.")
        project = load_project(config.rootpath)
        if not project.root:
            project = load_project(config.invocation_params.dir)
        self.target = pick_target(
            project,
            config.getoption("movingcap_drive"),
            config.getoption("movingcap_refgo_port"),
            config.getoption("movingcap_console_port"),
        )
        self.session = DriveSession(self.target, say=lambda step: None, warn=self._warn)
        self.identity: Identity | None = None
        self.device: RealDevice | None = None
        """That of the test under way."""
        self._parameters: list[Setting] | None = None
        self._told: set[str] = set()
        self._cleanup = ExitStack()
        self._terminal = self._cleanup.enter_context(_uncaptured_stderr())
        # A test may be in any code of its own, so a signal has to interrupt it where it is.
        self._cleanup.enter_context(signals.guard(signals.check))
        self._cleanup.enter_context(self.session)

    def take_over(self, model: Model) -> tuple[Identity, list[Setting]]:
        """Gives the parameters that the drive had before the tests.

        Skips a test that was written for another model, and leaves a drive alone that none fits.
        """
        session = self.session
        session.claim()
        identity = self.identity = self.identity or session.insist_on_identity()
        if identity.rules_out([model]):
            pytest.skip(
                f"the test is for the {model.name}, and {self.target} is a {identity.model_name}"
            )
        if doubt := identity.judge("a test", [model], force=False):
            session.warn(doubt)
        session.stop_for_replacement()
        if self._parameters is None:
            self._parameters = session.read_parameters(model)
        return identity, self._parameters

    def interrupt(self) -> None:
        """The run ends early. Other fixtures and a closed terminal must not hold up the stop."""
        if not (self.device and self.device.in_use):
            return
        with signals.held():
            try:
                self.device.close()
            except MovingCapError as error:
                self.session.warn(str(error))
            else:
                self.session.warn(f"{self.target}: script stopped; {self.device.rest}")

    def close(self) -> None:
        with signals.held():
            self.interrupt()
            self._cleanup.close()

    def _warn(self, message: str) -> None:
        """At once, and past pytest's capturing."""
        if message in self._told and "NO ANSWER" not in message:
            return
        self._told.add(message)
        print(f"\nmovingcap: {printable(message)}", file=self._terminal, flush=True)


@contextmanager
def _uncaptured_stderr() -> Iterator[TextIO]:
    """While pytest configures itself it captures nothing, so a copy made now stays the user's."""
    try:
        copy = os.dup(sys.stderr.fileno())
    except (OSError, ValueError):
        yield sys.stderr
        return
    stream = os.fdopen(copy, "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    try:
        yield stream
    finally:
        # A closed terminal fails the last flush, and there is nobody left to tell.
        with suppress(OSError):
            stream.close()


class RealBench(Bench):
    timeline: RealTimeline

    def __init__(self, settings: Settings, station: Station) -> None:
        super().__init__(settings, RealTimeline())
        self._station = station

    def add(self, name: str, settings: Settings, address: str | None = None) -> Device:
        scenario, station = settings.scenario(), self._station
        for setting, wish in _SIMULATOR_ONLY.items():
            if settings.is_given(setting):
                pytest.skip(f"a real drive cannot {wish}")
        identity, parameters = station.take_over(scenario.model)
        if (origins := settings.parameter_origins()) and identity.rules_out(origins):
            raise InputError(
                f"the test's parameter file is for a {origins[0].name}, and "
                f"{station.target} is a {identity.model_name}."
            )
        device = RealDevice(
            self.timeline, scenario, settings.project.names, station.session, identity, parameters
        )
        # From here on, the teardown stops the drive, whatever happens.
        station.device = device
        self.devices.append(device)
        device.prepare()
        return device
