"""The real drive of a pytest run, from one test to the next."""

import signal
import threading
from contextlib import ExitStack, suppress

import pytest

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.stopping import stop_everything
from movingcap.deploy.target import pick_target
from movingcap.project.settings import load_project
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.hardware.device import RealDevice, brief
from movingcap.testing.hardware.real_time import RealTimeline
from movingcap.testing.hardware.snapshot import Snapshot
from movingcap.testing.settings import Settings
from movingcap_shim.device.models import Model
from movingcap_shim.errors import InputError, UnreachableError

_SIMULATOR_ONLY = {
    "uptime_ms": "be given an uptime",
    "stale_ready_ms": "be given a delay for ChkReady",
    "quirks": "be given a quirk",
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
        self.link = NetworkDrive(self.target)
        self._snapshot: Snapshot | None = None
        self._cleanup = ExitStack()
        self._cleanup.enter_context(self.link)
        if threading.current_thread() is threading.main_thread():
            # A run that is told to end must stop the axis too, as it does after Ctrl-C.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            self._cleanup.callback(signal.signal, signal.SIGTERM, before or signal.SIG_DFL)

    def take_over(self, model: Model) -> Snapshot:
        """Skips a test that was written for another model, whose units may differ."""
        self.link.refgo.connect()
        if not self._snapshot:
            # Leave a drive alone that no test fits. But its script may hold the RefGo port.
            with suppress(UnreachableError), brief(self.link):
                self._require(model)
            stop_everything(self.link)
        self._require(model)
        self._snapshot = self._snapshot or Snapshot(self.link, model)
        return self._snapshot

    def _require(self, model: Model) -> None:
        found = self.link.identify(model)
        if found != model:
            pytest.skip(f"the test is for the {model.name}, and {self.target} is a {found.name}")

    def close(self) -> None:
        self._cleanup.close()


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
        snapshot = station.take_over(scenario.model)
        device = RealDevice(self.timeline, scenario, station.link, snapshot)
        # From here on, the teardown stops the drive, whatever happens.
        self.devices.append(device)
        device.prepare()
        return device
