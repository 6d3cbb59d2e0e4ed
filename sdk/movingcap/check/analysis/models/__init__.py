"""What each of the drive's own functions returns, and the values that it refuses.

Importing a module registers its models with `natives`.
"""

from movingcap.check.analysis.models import conversions, drive, iteration, methods, reflection

__all__ = ["conversions", "drive", "iteration", "methods", "reflection"]
