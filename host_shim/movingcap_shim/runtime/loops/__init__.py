"""Makes loops take time, and jumps over the passes of those that only wait.

`instrument` adds hooks to the syntax tree: one at the head of each loop, and a mark before each
statement that may change the script's own state. At run time `LoopWatch` sees a whole pass go by
with no mark, no change in the drive and the same variables as before. Every further pass would be
the same, so the script dozes until something is about to change.
"""

from movingcap_shim.runtime.loops.instrument import Plan, instrument
from movingcap_shim.runtime.loops.watch import LoopWatch

__all__ = ["LoopWatch", "Plan", "instrument"]
