import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

_SLOW_FOLDERS = ("tests/system/", "tests/hanhub/", "tests/tui/", "tests/web/", "tests/bench/")


def pytest_collection_modifyitems(items):
    """Slow tests go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(_SLOW_FOLDERS))


def _fail_if_skipped(report):
    """CI has every reference file and tool, so a skip there hides a fault."""
    if report.skipped and os.environ.get("HANHUB_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skips are not allowed here: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))
