# SPDX-License-Identifier: MIT
"""A script's lines, for showing only: the kernel gets the bytes as they are."""

import codecs
import re
from collections.abc import Iterable

WHOLE_LINES = 3000
CONTEXT_LINES = 2
LINE_CHARACTERS = 200
SNIFFED_BYTES = 4096

# UTF-32's mark starts as UTF-16's does, so it comes first.
WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def encoding_of(text: bytes) -> str:
    for name in WIDE_ENCODINGS:
        if text.startswith(codecs.encode("\ufeff", name)):
            return name
    start = text[:SNIFFED_BYTES]
    if b"\0" not in start:
        return "utf-8"

    def ascii_bytes(name: str) -> int:
        plain = re.findall(r"[\t\n\r -~]", start.decode(name, "replace"))
        return len("".join(plain).encode(name))

    return max((*WIDE_ENCODINGS, "utf-8"), key=ascii_bytes)


def printable(text: str) -> str:
    """Without what would steer a terminal, or turn the direction of the text around it."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def shown(line: str) -> str:
    cut = line if len(line) <= LINE_CHARACTERS else line[:LINE_CHARACTERS] + "…"
    return printable(cut.expandtabs(4))


def excerpt(text: bytes, wanted: Iterable[int]) -> list[tuple[int, str]]:
    """Numbered lines: all of a short script, and of a long one, those around @wanted."""
    decoded = text.decode(encoding_of(text), "replace").removeprefix("\ufeff")
    lines = decoded.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").split("\n")
    numbers = set(range(1, len(lines) + 1)) if len(lines) <= WHOLE_LINES else {
        number + offset for number in wanted for offset in range(-CONTEXT_LINES, CONTEXT_LINES + 1)
    }
    return [(number, shown(lines[number - 1])) for number in sorted(numbers)
            if 1 <= number <= len(lines)]
