"""Each mistake in a test gets a message that says what to write."""

import re

import pytest


async def asynchronous():
    pass


MISTAKES = {
    "drive.run_for(-1)": "between 0 and ten years",
    "drive.run_for(float('nan'))": "between 0 and ten years",
    "drive.run_for('2s')": "number of milliseconds",
    "drive.run_until(drive.position == 180)": "Put `lambda:` before it",
    "drive.run_until(lambda d: d.moving)": "must take no arguments",
    "drive.run_until(asynchronous)": "without `async`",
    "drive.run_until(lambda: True, timeout_ms=None)": "timeout_ms must be a number",
    "drive.run_until(lambda: drive.set_input(1, True))": "must only look",
    "drive.run_until(lambda: drive.refgo('G5'))": "must only look",
    "drive.always(lambda: drive.run_for(1))": "must only look",
    "drive.after(1, lambda: drive.run_for(1)), drive.run_for(2)": "an action cannot wait",
    "drive.after(5, drive.set_input(1, True))": "the action must be a function, not None",
    "drive.every(0, print)": "at least 0.001 ms",
    "drive.run_until_printed(b'x')": "give the text",
    "drive.run_until_printed('')": "give the text",
    "drive.run_until_finished()": "Call `start` first",
    "drive.set_input(0, True)": "from 1 to 10, not 0",
    "drive.set_input(1, 'low')": "True for high or False for low",
    "drive.set_input(True, 1)": "must be a whole number",
    "drive.output(5)": "from 1 to 4",
    "drive.read('6064')": "such as 0x6064",
    "drive.write(0x6081, 500, 0)": "a subindex must be from 0 to 255",
    "drive.write(0x6081, 0, 1.5)": "must be a whole number",
    "drive.refgo('SP5\\rG1')": "one RefGo command",
    "drive.refgo(b'TP')": "one RefGo command",
    "drive.inject_fault('over_temp')": "Did you mean 'over_temperature'?",
    "drive.set_temperature(300)": "from 0 to 255",
    "drive.set_mechanics(obstacel=3)": "Did you mean 'obstacle'?",
    "drive.ethercat()": "has no EtherCAT",
    "drive.connect(70000)": "a port must be from 1 to 65535",
    "drive.udp(1).send(5)": "bytes or text",
    "drive.udp(1).receive(3, until='x')": "not both",
    "drive.start()": "no script given",
    "drive.start('nowhere.py')": "there is no script 'nowhere.py' in",
    "drive.start('x' * 5000)": "there is no script",
    "drive.start('import sys\\nprint(1)')": "`source=`",
    "drive.start('drive\\new.py')": "Write paths with /",
    "drive.start('a.py', source='pass')": "either",
    "drive.start(5)": "must be a path",
    "cell.add('drive')": "already is a drive named",
    "cell.add('a', address='127.0.0.1')": "drive already has the address",
    "cell.add('a', address='host:80')": "without a port",
    "cell.add('a', model='mc999')": "unknown model",
    "cell.add('a', parameters={0x6064: 1})": "read-only",
    "cell.add('a', parameters={1.5: 1})": "is not an object",
    "cell.add('a', mechanics=[1])": "must be a dict",
    "cell.wire(drive, drive, 1, 1)": "Write wire(drive, output, drive, input)",
}


@pytest.mark.parametrize(("call", "advice"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistake_is_explained(drive, cell, call, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        eval(call, {"drive": drive, "cell": cell, "asynchronous": asynchronous})
    drive.run_for(1)


def test_a_reading_cannot_be_set_by_mistake(drive):
    for name in ("position", "postion"):
        with pytest.raises(AttributeError):
            setattr(drive, name, 5)
