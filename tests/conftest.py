import copy
import os
import signal

import pytest
from hypothesis import settings

from mrgraph.plugin.registry import registry

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

# A shell's background job ignores Ctrl-C, and so would the runs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def plugins():
    """The live registry; whatever a test adds with ``plugins.add`` is gone afterwards."""
    live = registry()
    before = copy.deepcopy(vars(live))
    yield live
    vars(live).update(before)


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None
