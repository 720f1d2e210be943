# SPDX-License-Identifier: MIT
"""The geometric means on the host, as two bar charts in one SVG."""

from collections.abc import Iterator

from ptmetal_cli.machine import PROFILES

from . import host

LABEL_WIDTH = 132
PANEL_WIDTH = 320
LONGEST_BAR = 250
TOP = 56
ROW_HEIGHT = 26
BAR_HEIGHT = 18
MARGIN = 14

# It has a background of its own, since the page around it may be light or dark.
STYLE = ("text { font: 14px sans-serif; fill: #1f2328 } .note { font-size: 12px; fill: #59636e }"
         " text.ours, .title { font-weight: bold } rect { fill: #a5aeb8 }"
         " rect.ours { fill: #0b62c4 } rect.paper { fill: #fff }")


def text(x: float, y: float, kind: str, words: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" class="{kind}">{words}</text>'


def kind_of(allocator: str) -> str:
    return "ours" if allocator in PROFILES else "peer"


def panel(left: int, title: str, note: str, values: dict[str, float]) -> Iterator[str]:
    yield text(left, 24, "title", title)
    yield text(left, 42, "note", note)
    for row, (name, value) in enumerate(values.items()):
        top, width = TOP + row * ROW_HEIGHT, value / max(values.values()) * LONGEST_BAR
        yield (f'<rect x="{left}" y="{top}" width="{width:.1f}" height="{BAR_HEIGHT}"'
               f' class="{kind_of(name)}"/>')
        yield text(left + width + 6, top + 14, kind_of(name), f"{value:.2f}")


def svg(results: host.Results) -> str:
    speeds, memories = results.speeds()[host.MEAN], results.memories()[host.MEAN]
    names = sorted(speeds, key=lambda name: -speeds[name])
    left = MARGIN + LABEL_WIDTH
    width, height = left + 2 * PANEL_WIDTH, TOP + len(names) * ROW_HEIGHT + 2 * MARGIN
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img">',
        "<title>Speed and peak memory of ptmetal and its peers</title>",
        f"<style>{STYLE}</style>",
        f'<rect width="{width}" height="{height}" rx="6" class="paper"/>',
        *(text(MARGIN, TOP + row * ROW_HEIGHT + 14, kind_of(name),
               f"ptmetal {name}" if name in PROFILES else name) for row, name in enumerate(names)),
        *panel(left, "Speed", "times glibc's; longer is better",
               {name: speeds[name] for name in names}),
        *panel(left + PANEL_WIDTH, "Peak memory", "times glibc's; shorter is better",
               {name: memories[name] for name in names}),
        text(left, height - 10, "note",
             f"Geometric means of {len(results.nanoseconds)} workloads in a Linux process"),
        "</svg>\n",
    ])
