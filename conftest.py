"""Settings for every test: the same examples on every run, and one thread a worker."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from hypothesis import HealthCheck, settings  # noqa: E402

shared = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=25, **shared)
settings.register_profile("thorough", max_examples=300, **shared)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))
