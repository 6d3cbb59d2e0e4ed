"""What a script is held against, and which steps of the check are taken."""

from collections.abc import Callable
from dataclasses import dataclass, field

from movingcap.project.names import Names
from movingcap.project.settings import Project
from movingcap_shim.device.figures import ASSUMED_FIGURES, Figures
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model


@dataclass(frozen=True)
class Steps:
    """The parser and the walk always take part. Neither runs the script or starts a process."""

    start_run: bool = True
    second_opinions: bool = True
    checkpoint: Callable[[], None] = lambda: None
    """Called often along the way. It ends the check by raising."""


ALL_STEPS = Steps()


@dataclass(frozen=True)
class Settings:
    firmware: Firmware
    model: Model
    ignore: tuple[str, ...] = ()
    """Codes and names of rules."""
    names: Names = field(default_factory=Names)
    steps: Steps = ALL_STEPS
    figures: Figures = ASSUMED_FIGURES

    @classmethod
    def of(cls, project: Project, steps: Steps = ALL_STEPS) -> "Settings":
        figures = project.profile.figures
        return cls(project.firmware, project.model, project.ignore, project.names, steps, figures)
