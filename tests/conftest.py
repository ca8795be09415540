import os

import pytest
from hypothesis import settings

from skmeta.optimizers._registry import OPTIMIZERS

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(params=list(OPTIMIZERS))
def method(request):
    return request.param
