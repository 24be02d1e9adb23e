"""Hypothesis profiles: `quick` is seeded and the default; `pytest --hypothesis-profile=long` draws many more."""

import os

from hypothesis import HealthCheck, Phase, settings

from hybrid.startup import tune_own_process

tune_own_process()
# Each of the many processes that the tests start would else compile the whole source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# An example is a seed, so shrinking it would only spend solves on unrelated plants.
settings.register_profile(
    "long",
    max_examples=200,
    deadline=None,
    derandomize=False,
    database=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("quick", settings.get_profile("long"), max_examples=10, derandomize=True)


def pytest_configure(config):
    settings.load_profile(config.getoption("hypothesis_profile", None) or "quick")
