"""Addresses are only parsed here. Nothing is sent."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from movingcap.deploy.target import Target, pick_target, pick_targets
from movingcap.project.settings import Project
from movingcap_shim.errors import InputError

CELL = Project(drives={"x": "127.0.0.2", "Y": {"host": "127.0.0.3:81", "refgo-port": 7}})


@pytest.mark.parametrize(
    ("text", "host", "port"),
    [
        ("127.0.0.1", "127.0.0.1", 80),
        (" LocalHost:8000 ", "localhost", 8000),
        ("http://127.0.0.1:8000/program.html", "127.0.0.1", 8000),
        ("127.000.000.010", "127.0.0.10", 80),
        ("[::1]:81", "::1", 81),
    ],
)
def test_addresses(text, host, port):
    assert Target.parse(text) == Target(host, port)


@pytest.mark.parametrize(
    "text", ["", "127.1", "127.0.0.256", "a b", "a:0", "a:70000", "a:x", "https://a", "a\r\nb: c"]
)
def test_bad_addresses(text):
    with pytest.raises(InputError):
        Target.parse(text)


@given(st.text("ab01.:[]/ \u0661", max_size=12))
def test_an_address_is_refused_or_round_trips(text):
    try:
        target = Target.parse(text)
    except InputError:
        return
    assert Target.parse(target.address) == target


def test_there_is_no_default_address():
    with pytest.raises(InputError, match="no drive given"):
        pick_target(Project())


def test_flag_before_environment_before_project(monkeypatch):
    project = Project(drives={"table": "127.0.0.2"})
    assert pick_target(project) == Target("127.0.0.2", name="table")
    monkeypatch.setenv("MOVINGCAP_DRIVE", "127.0.0.3")
    assert pick_target(project).host == "127.0.0.3"
    assert pick_target(project, "127.0.0.4", 5, 6) == Target("127.0.0.4", 80, 5, 6)


def test_several_named_drives_need_a_choice():
    with pytest.raises(InputError, match="several drives: x, Y"):
        pick_target(CELL)
    assert pick_target(CELL, "y") == Target("127.0.0.3", 81, 7, name="Y")
    assert [each.name for each in pick_targets(CELL, every=True)] == ["x", "Y"]
    assert pick_target(Project(drives={**CELL.drives, "default": "localhost"})).host == "localhost"


def test_ports_pair_up_with_drives():
    drives = ["localhost:1", "localhost:2"]
    assert [each.refgo_port for each in pick_targets(CELL, drives, [3, 4])] == [3, 4]
    with pytest.raises(InputError, match="would share RefGo port"):
        pick_targets(CELL, drives)
    with pytest.raises(InputError, match="once for each drive"):
        pick_targets(CELL, drives, [3, 4, 5])
    assert len(pick_targets(CELL, ["x", "127.0.0.2"])) == 1


@pytest.mark.parametrize(
    "entry", [5, [], {}, "", {"host": "a", "refgo": 1}, {"host": "a", "http_port": "80"}]
)
def test_bad_project_entries_name_their_place(entry):
    with pytest.raises(InputError, match=r"\[tool.movingcap.drives\], `x`"):
        pick_target(Project(drives={"x": entry}))
