# SPDX-License-Identifier: MIT
"""A program that makes one mistake ends in the right report, before it gets a bad block."""

import re

import pytest

import mistakes
import preload

REPORT = re.compile(r"ptmetal: \w+: (?P<what>.+)\n  block: +(?P<block>0x\w+)\n"
                    r"(?:.+\n)*  likely cause: \w.+\n")

# One program in this many; a prime, so that it falls on every value of every argument.
QUICK_SHARE = 11


def complaint(mistake, done):
    """What is wrong with the way that the program ended, or None."""
    report = REPORT.match(done.stderr)
    if not mistakes.is_reported(done) or not report:
        # Only the debug build can tell such a header from a true one.
        excused = done.returncode == 0 and done.stdout.startswith("looks sound")
        return None if excused else f"status {done.returncode}: {done.stdout}{done.stderr}"
    if report["what"] not in mistake.reports:
        return report["what"]
    # Of two chunks whose links disagree, either may be the damaged one.
    if mistake.names_block and report["what"] != mistakes.BIN_LINK:
        return None if done.stdout == f"block {report['block']}\n" else done.stdout + done.stderr
    return None


def assert_reported(profile, chosen):
    wrong = [f"{mistake}: {text}" for mistake in chosen
             if (text := complaint(mistake, mistake.run(profile)))]
    assert not wrong, "\n".join(wrong[:20])


@pytest.mark.parametrize("share", [QUICK_SHARE, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", mistakes.KINDS)
def test_each_mistake_is_reported(profile, kind, share):
    assert_reported(profile, list(kind())[::share])


@pytest.mark.slow
@pytest.mark.parametrize("place", ["in_use", "cache", "past_tcache", "arena"])
def test_one_byte_of_any_value_over_a_header(profile, place):
    for size, unchanged in (24, 0x21), (248, 0x01):
        assert_reported(profile, [mistakes.overflow(place, size, "victim", 1, byte)
                                  for byte in range(256) if byte != unchanged])


@pytest.mark.parametrize("place, size, classic, fast", [
    ("cache", 24, "cached", "cached"),
    ("other_cache", 600, "cached", "cached"),
    ("past_tcache", 24, "fast bin", "cached"),
    ("behind_tcache", 24, "fast bin", "cached"),
    ("past_tcache", 600, "free", "cached"),
    ("depot", 24, "fast bin", "depot"),
    ("depot", 20000, "free", "depot"),
    ("arena", 24, "free", "free"),
    ("sorted_bin", 2000, "free", "free"),
    ("merged_down", 24, "merged", "merged"),
    ("swallowed", 2000, "merged", "merged"),
    ("given_back", 20000, "gone", "gone"),
])
def test_the_programs_reach_every_place(place, size, classic, fast):
    for profile, state in ("classic", classic), ("fast", fast):
        assert preload.output(profile, mistakes.PROGRAM, "where", place, size) == state + "\n"


def test_the_report_names_the_caller(profile):
    report = preload.run(profile, mistakes.PROGRAM, "use_freed", "cache", 24, "free").stderr
    file, offset = re.search(r"^  caller: +0x\w+ \((.+)\+(0x\w+)\)$", report, re.M).groups()
    assert preload.output(None, "addr2line", "-f", "-e", file, offset).startswith("misuse\n")
