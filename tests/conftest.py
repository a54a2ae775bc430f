"""Settings for all tests."""

import os

from hypothesis import settings

os.environ["RICCATI_LAB_PROGRESS"] = "0"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")
