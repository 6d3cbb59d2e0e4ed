"""Makes loops take time, and jumps over the passes of those that only wait.

Theory of operation. Between two events the drive stands still, apart from its clock and the
position of its axis, and both are known in advance. So a loop's passes can be skipped if they all
take the same path, take the same time, and change nothing but the script's own variables in a way
that can be computed. There are two proofs of that, and a loop that has neither runs pass by pass.

*The pass repeats* (`instrument.py`, `repetition.py`). A mark stands before each statement that may
change an object. If a real pass goes by with no mark, no reading of anything that moves, and the
same variables as before, the next one starts from the same state, and so does the same. This costs
almost nothing and holds for any code, but nothing may drift.

*The pass drifts* (`steps.py`, `rehearsal.py`, `drift.py`, `foresight.py`). The next pass is
rehearsed on the side, with counters, clock readings and the position as functions of the pass
number. Each decision on such a value notes the range in which it comes out the same, and the first
pass at which any range is left bounds the jump. Variables that one pass hands to the next are
guessed, and the guess is proved by induction. A rehearsal knows only part of the language, and
gives up at anything else, so what it does not know costs speed and never a result.

Invariants, which together make a jump invisible:

1. Neither proof changes anything. With `--no-jump` the very same code runs, without the proofs.
2. A jump starts and lands at the head of a pass, and leaves each variable as the skipped passes
   would have.
3. While a script dozes, nothing changes. Before an event, another script's command or the end of
   a run, the scheduler puts it back at the last pass that it would have begun.
4. After each change, a whole real pass runs before a jump. So whoever listens to the script's
   calls and lines sees all that it does, if not how often.
5. A variable that a test's condition may read never lags: a loop in which it drifts is not jumped.
"""

from movingcap_shim.runtime.loops.instrument import Plan, instrument
from movingcap_shim.runtime.loops.watch import LoopWatch

__all__ = ["LoopWatch", "Plan", "instrument"]
