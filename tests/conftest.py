import gc

import matplotlib
import pytest
from hypothesis import settings

import pysr
from pysr._data.guards import fitted_values

pytest_plugins = ["tests.r_fixtures"]

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_earlier_fits():
    """pysr remembers its latest fits, and tests share outcomes. What one sees must not depend on which ran before."""
    fitted_values._recent.clear()


@pytest.fixture
def trial():
    return pysr.simulate.trial(1, 300, random_state=0)


@pytest.fixture(scope="session")
def new_subjects():
    return pysr.simulate.trial(1, 3000, random_state=1)


@pytest.fixture
def donors():
    return pysr.datasets.load_donors()


@pytest.fixture(scope="session")
def donor_results():
    return pysr.SR.from_formula(
        "units ~ age + donor_status + np.log(ferritin) + mcv",
        pysr.datasets.load_donors(),
        "interval",
        order=[16, 14, 12],
        risk="deferrals",
        tradeoff=2,
    ).fit(random_state=0)


@pytest.fixture(scope="session")
def donor_evaluation(donor_results):
    return donor_results.cross_validate()


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all that the libraries loaded


def pytest_collection_modifyitems(items):
    """Start with R's tests, which are the longest, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "r")
