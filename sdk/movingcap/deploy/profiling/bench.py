"""What each experiment works with."""

from dataclasses import dataclass

from movingcap.deploy.drive import NetworkDrive
from movingcap.deploy.probing import END, MARK, await_answers, launch
from movingcap.deploy.profiling.belongings import Belongings
from movingcap.deploy.profiling.plan import Plan
from movingcap.deploy.profiling.unknown import Unknown
from movingcap.deploy.sending import Sent
from movingcap.deploy.session import DriveSession
from movingcap.deploy.starting import StartedScript
from movingcap_shim.runtime.source import Source

NO_CONSOLE = "nothing came from the console; a firewall may block its UDP port"


def script(body: str) -> Source:
    """One that reports with `tell(name, value)`. It must keep to the oldest firmware's Python."""
    tell = f'def tell(name, value):\n    print("{MARK}" + name + "=" + str(value))\n'
    return Source.from_text(f'#id movingcap probe\n{tell}{body}print("{END}")\n', "probe.py")


@dataclass
class Bench:
    session: DriveSession
    plan: Plan
    belongings: Belongings
    sent: Sent | None = None
    """The last of our scripts."""
    is_deaf: bool = False

    @property
    def drive(self) -> NetworkDrive:
        return self.session.drive

    def start(self, source: Source) -> StartedScript:
        if self.is_deaf:
            raise Unknown(NO_CONSOLE)
        self.sent, started = launch(self.session, self.plan.identity, source)
        if not started.console.heard:
            self.is_deaf = True
            raise Unknown(NO_CONSOLE)
        return started

    def run(self, source: Source) -> dict[str, str]:
        """What the script has told, until it ended or died."""
        return await_answers(self.start(source), self.drive.timeout)

    def settle(self) -> None:
        """End whatever an experiment has set going."""
        self.session.stop_for_replacement()
