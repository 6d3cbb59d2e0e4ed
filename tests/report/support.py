import json
import re

from click.testing import CliRunner

from movingcap.cli import cli

SHUTTLE = """\
import time
import mcdrive as mc
mc.WriteObject(0x6092, 1, 360)
mc.SetPosVel(360); mc.SetAcc(200); mc.SetDec(200)
def move(target):
    mc.EnableDrive()
    mc.GoPosAbs(target)
    while not mc.ChkReady():
        time.sleep_ms(1)
while True:
    mc.SetOut(1)
    move(90)
    mc.ClearOut(1)
    move(0)
    print("back")
    time.sleep_ms(100)
"""


def run(folder, text, *options):
    (folder / "main.py").write_text(text, encoding="utf-8")
    arguments = ["run", str(folder / "main.py"), *map(str, options)]
    return CliRunner().invoke(cli, arguments, catch_exceptions=False)


def data_of(path):
    page = path.read_text(encoding="utf-8")
    return json.loads(re.search(r'<script id="data" [^>]*>(.*?)</script>', page)[1])


def items(stretches):
    return [item for stretch in stretches for item in stretch["items"]]
