"""A pytest plugin that fails a skipped test, for runs that install all that their tests need."""

from collections.abc import Generator

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport() -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"This test may not skip: {report.longrepr}"
    return report
