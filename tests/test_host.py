# SPDX-License-Identifier: MIT
"""The cases of tests/host and tests/cases, under ASan and UBSan."""

import pytest

import criterion
from support import BUILD

PROGRAM = BUILD / "tests/criterion"


@pytest.mark.parametrize("suite", criterion.suites(PROGRAM))
def test_criterion(suite, count_cases):
    results, printed = criterion.run_suite(PROGRAM, suite)
    count_cases(results)
    assert not results.failed, printed
