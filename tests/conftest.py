# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.getenv("OAC_FUZZ_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Under nohup or as a shell's background job, the commands that tests start would inherit these
# signals as ignored, and miss one that comes before their first line runs.
for number, handler in (
    (signal.SIGINT, signal.default_int_handler),
    (signal.SIGHUP, signal.SIG_DFL),
):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, handler)
OUTSIDE_DATA = os.getenv("OAC_OUTSIDE_DATA") and Path(os.environ["OAC_OUTSIDE_DATA"]).resolve()


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def outside():
    """Other people's missions, captures and measurements, which are not part of the project."""
    if not OUTSIDE_DATA:
        pytest.skip("OAC_OUTSIDE_DATA does not name the folder of outside data")
    return OUTSIDE_DATA
