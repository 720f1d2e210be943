# SPDX-License-Identifier: MIT
"""The comparison as text, in 80 columns; long calls may take up to 100."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from .comparison import SAMPLE_REQUESTS, Comparison, Figure, Width
from .layout import KINDS, BinRun
from .source import printable
from .trace import Call

COLUMNS = 80
MOST_COLUMNS = 100
LABEL = 26
SIDE = 27
LEAST_SIZES = (1, 4, 12, *(5, 6, 5) * 2)  # of the calls' columns, to fit their headings
SAMPLED_FIRST = 20
SAMPLED_LATER = 40
PARTS, OTHER_KIND = "*", "+"


def columns_of(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
               for c in text)


def fit(text: str, columns: int) -> str:
    """Pads @text, or cuts out its middle: a call's size stands at its end."""
    head, tail = text[:len(text) // 2], text[len(text) // 2:]
    while columns_of(text) > columns:
        head, tail = (head[:-1], tail) if len(head) > len(tail) else (head, tail[1:])
        text = f"{head}~{tail}"
    return text + " " * (columns - columns_of(text))


def row(label: str, sides: Sequence[str], indent: int = LABEL, side: int = SIDE) -> str:
    return (fit(label, indent) + "".join(f" {cell}".ljust(side) for cell in sides)).rstrip()


def heading(both: Comparison, title: str, indent: int = LABEL, side: int = SIDE) -> Iterator[str]:
    yield ""
    yield row(title, [width.title for width in both.widths], indent, side)
    yield "-" * COLUMNS


def prose(text: str) -> list[str]:
    return textwrap.wrap(text, COLUMNS)


def figures(both: Comparison, title: str, rows: list[Figure]) -> Iterator[str]:
    yield from heading(both, title)
    for label, values in rows:
        yield row(label, values)


def with_hex(figure: Figure) -> Figure:
    return figure._replace(values=[
        f"{value:<9} {int(value):#x}" if value.isdigit() and int(value) > 9 else value
        for value in figure.values
    ])


def run_cell(run: BinRun | None) -> str:
    if not run:
        return ""
    first, last, step = run
    numbers = str(first.number) if first == last else f"{first.number}-{last.number}"
    sizes = f"{first.least:#x}" + (f"-{last.most:#x}" if last.most else " and up")
    return f"{numbers:<8}{sizes:<17}{step or '':>7}"


def bins(both: Comparison) -> Iterator[str]:
    indent, side = 8, 36
    yield from heading(both, "Bins", indent, side)
    yield row("", [f"{'bins':<8}{'chunk sizes':<17}{'step':>7}"] * 2, indent, side)
    for kind in KINDS:
        rows = list(zip_longest(*(width.layout.runs(kind) for width in both.widths)))
        for place, runs in enumerate(rows):
            yield row("" if place else kind, [run_cell(run) for run in runs], indent, side)
        if not rows:
            yield row(kind, ["none in this profile"] * 2, indent, side)


def sample_cell(width: Width, call: Call) -> str:
    if not call.chunk:
        return call.route
    place = width.bin_of(call) or "mapped"
    return f"{call.chunk:<#9x}{call.usable:>7} {call.chunk - call.request:>5}  {place}"


def samples(both: Comparison) -> Iterator[str]:
    indent, side = 8, 36
    yield from heading(both, "Requests", indent, side)
    yield row("bytes", [f"{'chunk':<9}{'usable':>7} {'extra':>5}  bin"] * 2, indent, side)
    for place, request in enumerate(SAMPLE_REQUESTS):
        cells = [sample_cell(width, width.samples[place]) for width in both.widths]
        yield row(str(request), cells, indent, side)


def listed_numbers(both: Comparison, listed: int) -> list[int]:
    numbers = sorted({number for width in both.widths for number in width.trace.calls})
    if both.call_count <= listed:
        return numbers
    stride = both.call_count // SAMPLED_LATER + 1
    later = {number // stride: number for number in numbers}.values()
    ends = [max(width.trace.calls, default=0) for width in both.widths]
    kept = {*numbers[:SAMPLED_FIRST], *later, *ends, *both.partings[:1]}
    return [number for number in numbers if number in kept]


def mark(both: Comparison, number: int, homes: list[str]) -> str:
    if both.parts_at(number):
        return PARTS
    return OTHER_KIND if len({home.partition(" ")[0] for home in homes if home}) > 1 else " "


def call_cells(both: Comparison, number: int) -> list[str]:
    """The mark, the line and the call; then the chunk, bin and route at each width."""
    calls, first = both.calls(number), both.first_call(number)
    homes = [width.bin_of(call) if call else "" for width, call in zip(both.widths, calls)]
    assert first
    cells = [mark(both, number, homes), str(first.line), printable(first.text)]
    for call, home in zip(calls, homes):
        chunk = f"{call.chunk:#x}" if call and call.chunk else ""
        cells += [chunk, home, call.route if call else ""]
    return cells


def call_table(both: Comparison, numbers: list[int]) -> Iterator[str]:
    rows = [[" ", "line", "call", *["chunk", "bin", "route"] * 2]]
    rows += [call_cells(both, number) for number in numbers]
    sizes = [max(map(columns_of, column)) for column in zip(*rows)]
    sizes = [max(size, least) for size, least in zip(sizes, LEAST_SIZES)]
    others = sum(sizes) - sizes[2] + len(sizes) + 1
    sizes[2] = min(sizes[2], MOST_COLUMNS - others)
    indent, side = sum(sizes[:3]) + 3, sum(sizes[3:6]) + 4
    title = "Calls, sampled" if len(numbers) < both.call_count else "Calls"
    yield from heading(both, title, indent, side)
    for cells in rows:
        cells[1] = cells[1].rjust(sizes[1])
        cells = [fit(cell, size) for cell, size in zip(cells, sizes)]
        yield "  ".join(" ".join(cells[start:start + 3]) for start in (0, 3, 6)).rstrip()


def calls(both: Comparison, listed: int) -> Iterator[str]:
    numbers = listed_numbers(both, listed)
    if numbers:
        yield from call_table(both, numbers)
        yield ""
        yield "bin: where a chunk of that size goes first when it is freed"
        yield "route: where this call found its chunk, or left it"
        yield f"{PARTS} the routes part   {OTHER_KIND} the same route, but another kind of bin"
    yield ""
    yield both.verdict()
    if len(numbers) < both.call_count:
        yield from prose(f"Sampled: {len(numbers)} of {both.call_count} calls are listed, and the"
                         " totals count them all. CALLS=all (--calls=all) lists every one.")
    for width in both.widths:
        if not width.trace.finished:
            yield f"The script stopped at {width.title}; the totals count up to there."


def render(both: Comparison, listed: int) -> str:
    lines = [
        f"ptmetal, {both.widths[0].layout.constants['profile']} profile; sizes are in bytes",
        *figures(both, "Constants", [with_hex(fact) for fact in both.facts()]),
        *bins(both),
        *samples(both),
    ]
    if not both.is_tour:
        lines += [*calls(both, listed), *figures(both, "Totals", both.totals())]
    return "\n".join(lines) + "\n"


def messages(both: Comparison) -> str:
    """The kernels' errors and warnings; once, if both said the same."""
    said = {width.title: width.trace.messages for width in both.widths}
    if len(set(said.values())) == 1:
        return both.widths[0].trace.messages
    return "".join(f"At {title}:\n{text}" for title, text in said.items() if text)
