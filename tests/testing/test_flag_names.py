"""The plugin loads in every suite of its environment, and must stop none."""

import pytest

OWN_FLAG = "def pytest_addoption(parser):\n    parser.addoption({!r}, default='COM3')\n"
SHOW = """
    def test_show(pytestconfig):
        names = ("drive", "refgo_port", "console_port")
        print("ours:", *(pytestconfig.getoption(f"movingcap_{name}") for name in names))
        print("theirs:", [getattr(pytestconfig.option, name, None) for name in names])
"""


@pytest.mark.parametrize("flag", ["--drive", "--refgo-port", "--console-port"])
def test_a_suite_keeps_its_own_flag(pytester, flag):
    pytester.makeconftest(OWN_FLAG.format(flag))
    pytester.makepyfile(SHOW)
    result = pytester.runpytest("-s", flag, "COM7", "--movingcap-refgo-port", "5")
    result.stdout.fnmatch_lines(["*ours: None 5 None", "theirs: *'COM7'*"])


def test_so_does_a_conftest_that_is_found_late(pytester):
    pytester.makepyfile(**{"a/b/conftest": OWN_FLAG.format("--console-port"), "a/b/test_a": SHOW})
    pytester.runpytest().assert_outcomes(passed=1)


def test_elsewhere_the_flags_are_ours_and_their_values_are_no_paths(pytester):
    pytester.makeini("[pytest]\ntestpaths = checks")
    pytester.makepyfile(**{"checks/conftest": OWN_FLAG.format("--port"), "checks/test_a": SHOW})
    result = pytester.runpytest("-s", "--console-port", "6", "--refgo-port=5", "--port=1")
    result.stdout.fnmatch_lines(["*ours: None 5 6"])
    pytester.runpytest("--help").stdout.fnmatch_lines(["  --drive[= ]HOST*", "  --console-port*"])


def test_also_where_a_conftest_loads_the_plugin(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.makeconftest("pytest_plugins = ['movingcap.testing.plugin']")
    pytester.makepyfile(SHOW)
    pytester.runpytest("-s", "--refgo-port=5").stdout.fnmatch_lines(["*ours: None 5 None"])
