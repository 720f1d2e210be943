# SPDX-License-Identifier: MIT
"""Both kernels' records of one script, and where they part."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from .. import Failure, script
from ..machine import ARCHES, Machine
from . import trace
from .layout import Layout
from .trace import Call, Trace

ASSETS = Path(__file__).resolve().parent / "assets"

# On both sides of each width's limits.
SAMPLE_REQUESTS = (0, 1, 12, 13, 24, 25, 60, 100, 120, 500, 516, 517, 1000, 1032, 1033, 4096,
                   65536, 1 << 20)


class Figure(NamedTuple):
    label: str
    values: list[str]


@dataclass
class Width:
    arch: str
    layout: Layout
    samples: list[Call]
    trace: Trace

    @property
    def title(self) -> str:
        return f"{self.layout.constants['word'] * 8}-bit ({self.arch})"

    def bin_of(self, call: Call) -> str:
        """Where a chunk of the call's size goes first when it is freed."""
        if not call.chunk or call.route == "mapping":
            return ""
        found = self.layout.first_bin(call.chunk)
        return f"{found.kind} {found.number}" if found else ""

    def totals(self) -> dict[str, str]:
        totals = self.trace.totals
        if not totals:
            return {}
        overhead = totals.chunks - totals.requested
        share = f"{overhead / totals.requested:.1%}" if totals.requested else "-"
        return {
            "blocks handed out": str(totals.blocks),
            "calls that failed": str(totals.failures),
            "bytes requested": str(totals.requested),
            "bytes in their chunks": str(totals.chunks),
            "overhead, bytes": str(overhead),
            "overhead, of requested": share,
            "most memory held, bytes": str(totals.peak),
        }


@dataclass
class Comparison:
    script: script.Script
    is_tour: bool
    widths: list[Width]

    @property
    def stopped(self) -> bool:
        return not all(width.trace.finished for width in self.widths)

    @cached_property
    def call_count(self) -> int:
        return max(max(len(width.trace.routes), max(width.trace.calls, default=0))
                   for width in self.widths)

    @cached_property
    def partings(self) -> list[int]:
        """The numbers of the calls that both widths made, by different routes."""
        routes = zip(*(width.trace.routes for width in self.widths))
        return [number for number, (one, other) in enumerate(routes, 1) if one != other]

    def calls(self, number: int) -> list[Call | None]:
        return [width.trace.calls.get(number) for width in self.widths]

    def parts_at(self, number: int) -> bool:
        return len({call.route for call in self.calls(number) if call}) > 1

    def first_call(self, number: int) -> Call | None:
        return next(filter(None, self.calls(number)), None)

    def verdict(self) -> str:
        if not self.call_count:
            return "The script makes no calls."
        if not self.partings:
            return "Each call takes the same route at both widths."
        first = self.first_call(self.partings[0])
        place = f"line {first.line}" if first else f"call {self.partings[0]}"
        return (f"The routes part at {len(self.partings)} of {self.call_count} calls,"
                f" first at {place}.")

    def facts(self) -> list[Figure]:
        return [
            Figure(row[0][0], ["-" if value is None else str(value) for _, value in row])
            for row in zip(*(width.layout.facts() for width in self.widths))
        ]

    def totals(self) -> list[Figure]:
        totals = [width.totals() for width in self.widths]
        return [Figure(label, [one.get(label, "-") for one in totals])
                for label in max(totals, key=len)]


def measure_width(machine: Machine, source: script.Script, listed: int) -> Width:
    text = "".join(f"a = malloc {request}\n" for request in SAMPLE_REQUESTS)
    samples = trace.run(machine, script.Script("samples", text.encode()), 0, tables=True)
    if not samples.finished:
        raise Failure(f"the {machine.arch} kernel failed:\n{samples.messages.rstrip()}")
    return Width(machine.arch, samples.layout, list(samples.calls.values()),
                 trace.run(machine, source, listed))


def measure(machine: Machine, given: script.Script | None, listed: int) -> Comparison:
    tour = ASSETS / f"tour-{machine.profile}.heap"
    source = given or script.Script("A tour of the bins", tour.read_bytes())
    widths = [measure_width(replace(machine, arch=arch), source, listed) for arch in ARCHES]
    return Comparison(source, not given, widths)
