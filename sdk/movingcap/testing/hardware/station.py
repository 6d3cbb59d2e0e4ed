"""The real drive of a pytest run, from one test to the next."""

import signal
import threading
from contextlib import ExitStack

import pytest

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.stopping import stop_everything
from movingcap.deploy.target import pick_target
from movingcap.project.settings import load_project
from movingcap.testing.bench import Bench
from movingcap.testing.device import Device
from movingcap.testing.hardware.device import RealDevice
from movingcap.testing.hardware.real_time import RealTimeline
from movingcap.testing.hardware.snapshot import Snapshot
from movingcap.testing.settings import Settings
from movingcap_shim.errors import InputError

_SIMULATOR_ONLY = {
    "uptime_ms": "be given an uptime",
    "stale_ready_ms": "be given a delay for ChkReady",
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
        self.snapshot: Snapshot | None = None
        self._cleanup = ExitStack()
        self._cleanup.enter_context(self.link)
        if threading.current_thread() is threading.main_thread():
            # A run that is told to end must stop the axis too, as it does after Ctrl-C.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            self._cleanup.callback(signal.signal, signal.SIGTERM, before or signal.SIG_DFL)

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
        station.link.refgo.connect()
        if not station.snapshot:
            # The script that the drive came with may have taken over the RefGo port.
            stop_everything(station.link)
        found = station.link.identify(scenario.model)
        if found != scenario.model:
            pytest.skip(
                f"the test is for the {scenario.model.name}, and {station.target} is a {found.name}"
            )
        station.snapshot = station.snapshot or Snapshot(station.link, found)
        device = RealDevice(self.timeline, scenario, station.link, station.snapshot)
        # From here on, the teardown stops the drive, whatever happens.
        self.devices.append(device)
        device.prepare()
        return device
