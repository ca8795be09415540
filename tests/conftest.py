import os

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(params=["auto", "sfs", "sfs-de", "fssa", "ant-bm", "sca", "fs"])
def method(request):
    return request.param
