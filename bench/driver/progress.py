# SPDX-License-Identifier: MIT
"""Progress on standard error: one changing line on a terminal, else a line for each tenth."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
CLEAR_LINE = "\r\033[K"


def shown(title: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    terminal = sys.stderr.isatty()
    for done, item in enumerate(items):
        line = f"{title}: {done + 1} of {total}"
        if terminal:
            print(CLEAR_LINE + line, end="", file=sys.stderr, flush=True)
        elif done % max(1, total // 10) == 0:
            print(line, file=sys.stderr, flush=True)
        yield item
    if terminal:
        print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
