"""What each of the drive's own functions does, beyond what its stub or the runtime tells.

Importing a module registers its models with `natives`.
"""

from movingcap.check.analysis.models import (
    conversions,
    drive,
    iteration,
    methods,
    packing,
    reflection,
)

__all__ = ["conversions", "drive", "iteration", "methods", "packing", "reflection"]
