# SPDX-License-Identifier: MIT
"""Fixtures for all tests, and the count that ends a run."""

from collections import Counter

import pytest

import support
from ptmetal_cli.machine import ARCHES, PROFILES

totals = Counter()


@pytest.fixture(params=ARCHES)
def arch(request):
    return request.param


@pytest.fixture(params=PROFILES)
def profile(request):
    return request.param


@pytest.fixture
def count_cases(record_property):
    """Has a test count as the cases that it ran, in place of as one."""

    def count(results):
        for outcome, names in vars(results).items():
            record_property(f"cases {outcome}", len(names))

    return count


@pytest.fixture
def kernel_cases(count_cases):
    """Boots a test kernel with support.boot()'s arguments; every case has to pass."""

    def run(arch, *parameters, **keywords):
        boot = support.boot(arch, "run=test", *parameters, **keywords)
        results = boot.results()
        count_cases(results)
        assert not results.failed, str(boot)
        return results

    return run


def pytest_runtest_logreport(report):
    cases = Counter()
    if report.when == "call":
        for name, count in report.user_properties:
            if name.startswith("cases "):
                cases[name.removeprefix("cases ")] += count
    if not report.passed or report.when == "call":
        cases[report.outcome] = cases[report.outcome] or 1
    totals.update(cases)


def pytest_collectreport(report):
    totals["failed"] += report.failed


def pytest_sessionfinish(session, exitstatus):
    if totals["failed"] and exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
    elif exitstatus != pytest.ExitCode.OK:
        totals["failed"] = totals["failed"] or 1


def pytest_unconfigure(config):
    if hasattr(config, "workerinput") or config.option.collectonly or config.option.help:
        return
    if totals["skipped"]:
        print(f"{totals['skipped']} skipped")
    print(f"{totals['passed']} passed, {totals['failed']} failed")
