import os

import pytest
from hypothesis import Phase, settings

from skmeta.optimizers._registry import OPTIMIZERS

os.environ["MPLBACKEND"] = "Agg"
# Shrinking a failure would take minutes, where each example is a search.
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    phases=[Phase.generate],
)
settings.load_profile("quick")


@pytest.fixture(params=list(OPTIMIZERS))
def method(request):
    return request.param
