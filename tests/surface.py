"""Describes what programs can rely on, as a set of one-line facts.

A later release keeps each fact of an earlier one, and adds nothing that a caller must give. To pin
a release, unpack it with `git archive`, copy this file into its `tests`, and run there:

    PYTHONPATH=sdk:host_shim python -m tests.surface > surface.txt
"""

import builtins
import dis
import enum
import importlib
import inspect
import json
import re
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from unittest.mock import MagicMock

import click
from click.testing import CliRunner

from movingcap.check.rules import RULES
from movingcap.cli import cli
from tests.support import ROOT, movingcap
from tests.support_sim import running_sim

REQUIRES = " requires "
MODULES = ("movingcap", "movingcap.check", "movingcap.testing")
PATHS = """
    / /index.html /program.html /api/status /api/script /api/input /api/autostart /api/store
    /api/refgo /api/fault /api/clear-fault /api/power-cycle
"""
MOVES = "#id s\nimport mcdrive as mc\nmc.EnableDrive()\nmc.GoPosAbs(50000)\n"
WAITS = MOVES + "while not mc.ChkReady():\n    pass\nmc.SetOut(1)\nwhile True:\n    mc.ChkIn(1)\n"
FAILS = MOVES + "print(1 / 2)\n"


def python_names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield from _member(f"{module.__name__}.{name}", getattr(module, name))


def _member(name, value):
    yield f"{name} exists"
    if isinstance(value, int):
        yield f"{name} is {value}"
    elif inspect.isfunction(value):
        yield from _signature(name, inspect.signature(value))
    elif inspect.isclass(value):
        yield from _class(name, value)


def _class(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("movingcap", "mclib"))]
    for base in kind.__mro__[1:-1]:
        if issubclass(base, BaseException | tuple | str) and not base.__name__.startswith("_"):
            yield f"{name} is a {base.__name__}"
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{each.name} is {each.value!r}" for each in kind)
        return
    yield from (f"{name}[{n}] is {field}" for n, field in enumerate(getattr(kind, "_fields", ())))
    members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    # The fixtures make their objects themselves.
    special = {"__enter__", "__exit__"} | (set() if "testing" in name else {"__init__"})
    for key in members:
        if not key.startswith("_") or key in special:
            value = inspect.getattr_static(kind, key, None)
            yield from _member(f"{name}.{key}", value if inspect.isfunction(value) else None)
            if isinstance(value, property) and value.fset:
                yield f"{name}.{key} can be set"


def _signature(name, signature):
    for position, each in enumerate(signature.parameters.values()):
        if each.name == "self":
            continue
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name} takes any {each.kind.description} arguments"
            continue
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} at {position}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{name} takes {each.name} by name"
        if each.default is each.empty:
            yield f"{name}{REQUIRES}{each.name}"
        else:
            yield f"{name} has {each.name}={getattr(each.default, 'name', each.default)!r}"


def library():
    package = _on_the_pc("mclib")
    for name in package.__all__:
        value = getattr(package, name)
        yield f"mclib.{name} can be imported from {value.__module__}"
        yield from _member(f"mclib.{name}", value)
        if inspect.isclass(value) and inspect.isfunction(value.__init__):
            for step in dis.get_instructions(value.__init__):
                if step.opname == "STORE_ATTR" and not step.argval.startswith("_"):
                    yield f"mclib.{name}.{step.argval} exists"


@cache
def _on_the_pc(name):
    """A module of the library, with mocks in place of the drive's modules."""
    if not name.startswith("mclib"):
        return MagicMock(const=int)
    path = ROOT / "library" / "mclib" / f"{name.partition('.')[2] or '__init__'}.py"
    module = ModuleType(name)
    module.__builtins__ = {**vars(builtins), "__import__": lambda name, *_: _on_the_pc(name)}
    exec(path.read_bytes(), vars(module))
    return module


def flags(command=cli, name="movingcap"):
    yield f"{name} exists"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for position, argument in enumerate(arguments):
        yield f"{name} takes an argument at {position}"
        if argument.nargs == -1:
            yield f"{name} takes any number of arguments"
        if argument.required:
            yield f"{name}{REQUIRES}an argument at {position}"
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            yield from _option(f"{name} {flag}", option)
        if option.required:
            yield f"{name}{REQUIRES}{max(option.opts, key=len)}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for each in command.list_commands(context):
            yield from flags(command.get_command(context, each), f"{name} {each}")


def _option(name, option):
    yield f"{name} takes {'no' if option.is_flag else 'a'} value"
    if option.multiple:
        yield f"{name} can be repeated"
    if option.envvar:
        yield f"{name} can come from {option.envvar}"
    if type(option.default) in (int, float, str):
        yield f"{name} defaults to {option.default}"
    yield from (f"{name} can be {each}" for each in getattr(option.type, "choices", ()))


def plugin():
    from _pytest.config import _prepareconfig

    from movingcap.testing import plugin, settings

    config = _prepareconfig(["--help", "--noconftest"])
    for option in config._parser.getgroup("movingcap").options:
        yield from (f"pytest {flag} exists" for flag in option.names())
    config._ensure_unconfigure()
    for name, value in vars(plugin).items():
        if hasattr(value, "__wrapped__") and not name.startswith("_"):
            yield f"pytest has the fixture {name}"
    yield from (f"pytest.mark.drive takes {name}" for name in settings.NAMES)


def rules():
    return (f"rule {code} is {rule.name}" for code, rule in RULES.items())


def _keys(name, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{name}.{key} exists"
            yield from _keys(f"{name}.{key}", inner)
    elif isinstance(value, list):
        yield f"{name} is a list"
        for item in value:
            yield from _keys(f"{name}[]", item)
    elif value is not None:
        yield f"{name} is {type(value).__name__}"


def _printed_keys(command, *arguments):
    result = CliRunner().invoke(cli, [command, *map(str, arguments)], catch_exceptions=False)
    return _keys(f"json of {command}: ", json.loads(result.stdout))


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        waits, fails = Path(folder, "waits.py"), Path(folder, "fails.py")
        waits.write_bytes(WAITS.encode())
        fails.write_bytes(FAILS.encode())
        yield from _printed_keys("run", waits, "--json", "--for=3s")
        yield from _printed_keys("run", fails, "--json")
        yield from _printed_keys("check", fails, "--format=json")
        yield from _printed_keys("stress", waits, "--json", "--for=3s", "--only=fault", "--runs=8")


def virtual_drive():
    with running_sim() as sim:
        addresses = ("host", "http_port", "refgo_port", "console_port", "can_port")
        yield from _keys("json of sim: ", {name: getattr(sim, name) for name in addresses})
        for path in PATHS.split():
            for method in ("GET", "POST"):
                # An action without a JSON object is refused, and so changes nothing.
                status, _ = sim.request(method, path, body=b"[]" if method == "POST" else None)
                if status not in (404, 405):
                    yield f"route {method} {path} exists"
        sim.start("#id s\nprint(1)\nimport time\ntime.sleep_ms(600000)\n")
        for path in ("/api/status", "/api/script"):
            keys = _keys(f"json of {path}: ", json.loads(sim.request("GET", path)[1]))
            # What the script has done by now is a matter of timing.
            yield from (key for key in keys if not re.search(r"\.(line is|lines\[)", key))
        for command in (["status"], ["probe", "--yes"]):
            answer = movingcap(*command, "--json", *sim.flags)
            yield from _keys(f"json of {command[0]}: ", json.loads(answer.stdout))


PARTS = (python_names, library, flags, plugin, rules, json_keys, virtual_drive)

if __name__ == "__main__":
    for part in PARTS:
        print(f"[{part.__name__}]", *sorted(set(part())), sep="\n")
