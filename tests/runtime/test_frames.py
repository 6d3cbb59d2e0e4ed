import subprocess
import sys

ASKS_WHILE_GARBAGE_IS_DUE = """
import gc, threading
from movingcap.running.scenario import Scenario
from movingcap.running.simulation import Simulation
from movingcap_shim.runtime.source import Source

source = Source.from_text("import sys\\nwhile True:\\n    sys.wait(10)\\n")
for threshold in range(1, 20):
    with Simulation(source, Scenario(duration=1000)) as simulation:
        simulation.run()
        done = threading.Event()
        for _ in range(20):
            threading.Thread(target=done.wait).start()
        gc.collect()
        garbage = [threading.local()]
        garbage.append(garbage)
        del garbage
        gc.set_threshold(gc.get_count()[0] + threshold)
        [place] = simulation.drive.stack()
        gc.set_threshold(700)
        done.set()
print(place.line, gc.isenabled())
"""


def test_a_collection_that_falls_due_does_not_hang_the_question_for_the_line():
    """In a process of its own, since that deadlock would stop every thread of this one."""
    command = [sys.executable, "-c", ASKS_WHILE_GARBAGE_IS_DUE]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60, check=False)
    assert done.stdout == "3 True\n", done.stderr
