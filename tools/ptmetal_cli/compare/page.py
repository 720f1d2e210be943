# SPDX-License-Identifier: MIT
"""The comparison as one HTML file: assets/page.html, with its style, scripts and data inlined."""

import base64
import hashlib
import json
import re
from collections.abc import Hashable, Iterable
from typing import Any

from . import layout, source
from .comparison import ASSETS, Comparison, Width

SCRIPTS = ("common.js", "bins.js", "heap.js", "stepper.js", "main.js")
SAMPLED_FIRST = 24
SAMPLED_LATER = 160
MESSAGE_CHARACTERS = 4000


class Pool:
    """Most of a heap stays as it is from step to step, so the page holds each part once."""

    def __init__(self) -> None:
        self.places: dict[Hashable, int] = {}

    def add(self, parts: Iterable[Hashable]) -> list[int]:
        return [self.places.setdefault(part, len(self.places)) for part in parts]


def step_numbers(both: Comparison) -> list[int]:
    """The calls after which the page shows the heaps."""
    sketched = [width.trace.sketches.keys() - {0} for width in both.widths]
    numbers = sorted(set().union(*sketched))
    if both.call_count <= 4 * SAMPLED_LATER:
        return numbers
    stride = both.call_count // SAMPLED_LATER + 1
    kept = {*numbers[:SAMPLED_FIRST], *{number // stride: number for number in numbers}.values()}
    kept |= {*both.partings[:1], *(max(one, default=0) for one in sketched)}
    return [number for number in numbers if number in kept]


def frame(width: Width, number: int, pieces: Pool, chains: Pool) -> dict[str, Any] | None:
    sketch, call = width.trace.sketches.get(number), width.trace.calls.get(number)
    if not sketch:
        return None
    return {
        "size": sketch.size,
        "grain": sketch.grain,
        "pieces": pieces.add(sketch.pieces),
        "chains": chains.add(sketch.chains),
        "damage": sketch.damage,
        "route": call.route if call else "",
        "explanation": source.printable(call.explanation) if call else "",
    }


def width_data(width: Width, numbers: list[int]) -> dict[str, Any]:
    pieces, chains = Pool(), Pool()
    return {
        "title": width.title,
        "constants": width.layout.constants,
        "bins": width.layout.bins,
        "limit": str(width.layout.limit),
        "chunks": layout.fold(width.layout.chunks),
        "mappings": layout.fold(width.layout.mappings),
        "frames": [frame(width, number, pieces, chains) for number in numbers],
        "pieces": list(pieces.places),
        "chains": list(chains.places),
        "lastCall": max(len(width.trace.routes), max(width.trace.calls, default=0)),
        "finished": width.trace.finished,
        "messages": width.trace.messages[-MESSAGE_CHARACTERS:],
    }


def step_data(both: Comparison, number: int) -> dict[str, Any]:
    call = both.first_call(number)
    return {
        "number": number,
        "line": call.line if call else None,
        "text": source.printable(call.text) if call else "After the last call",
        "parts": both.parts_at(number),
    }


def data(both: Comparison) -> dict[str, Any]:
    numbers = step_numbers(both)
    steps = [step_data(both, number) for number in numbers]
    return {
        "name": source.printable(both.script.name),
        "calls": both.call_count,
        "verdict": both.verdict(),
        "facts": both.facts(),
        "totals": both.totals(),
        "steps": steps,
        "lines": source.excerpt(both.script.text, [step["line"] or 0 for step in steps]),
        "widths": [width_data(width, numbers) for width in both.widths],
    }


def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def render(both: Comparison) -> str:
    code = "\n".join(asset(name) for name in SCRIPTS)
    parts = {
        "style": asset("page.css"),
        "code": code,
        # The page's policy lets only this code run, and nothing load.
        "hash": base64.b64encode(hashlib.sha256(code.encode()).digest()).decode(),
        # With no "<" in it, nothing that a script holds can end the element.
        "data": json.dumps(data(both), separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], asset("page.html"))
