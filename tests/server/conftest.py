from contextlib import ExitStack

import pytest

from tests.support_sim import serving


@pytest.fixture
def make_sim():
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(serving(*args, **options))


@pytest.fixture
def sim(make_sim):
    return make_sim()
