"""Second opinions: mypy and mpy-cross, each run through its command line.

Neither has the last word, so what they say is a warning. So is their failure to answer.
"""

from movingcap.check.opinions.compiler import mpy_cross_problems
from movingcap.check.opinions.types import TypeCheck

__all__ = ["TypeCheck", "mpy_cross_problems"]
