"""Settings for every test."""

import gc
import shutil

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow tests and commands")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("slow"):
        pytest.skip("it is slow: give --slow")


def pytest_collection_finish():
    gc.freeze()  # The modules and their parameters last for the whole run.


@pytest.fixture(autouse=True)
def _work_in_a_fresh_folder(tmp_path, monkeypatch):
    folder = tmp_path / "my work"
    folder.mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture
def icarus():
    if not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog is not installed")
    return "icarus"


@pytest.fixture
def quick_simulator():
    """Icarus starts sooner. Without it, the same tests run in Verilator."""
    return "icarus" if shutil.which("iverilog") else "verilator"
