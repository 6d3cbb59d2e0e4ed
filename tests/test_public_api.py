"""What programs may rely on. A name may be added here, and never taken away."""

import importlib

import pytest

PUBLIC = {
    "movingcap": "InputError MovingCapError RefGoClient RefGoError UnreachableError",
    "movingcap.check": "Finding Severity check_file",
    "movingcap.testing": """
        Cell Drive DriveWarning Emergency EtherCatMaster Feedback Handle InvariantError Move Peer
        Pulse RefusedError Replayed Script ScriptError TICKS_WRAP_MS WaitTimeoutError
    """,
}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_module_exports_exactly_its_public_names(name):
    module = importlib.import_module(name)
    assert sorted(module.__all__) == PUBLIC[name].split()
    assert all(getattr(module, member) is not None for member in module.__all__)
