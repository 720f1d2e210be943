# SPDX-License-Identifier: MIT
"""Exact counts of guest instructions in the kernels. Each count is a boot of its own."""

import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

from ptmetal_cli import Failure, paths, qemu
from ptmetal_cli.machine import ARCHES, Machine

from .progress import shown
from .workloads import Workload

NEWLIB = "newlib"
ALLOCATORS = ("fast", "classic", NEWLIB)
MEMORY_MIB = 768
TIME_LIMIT = 900


@dataclass(frozen=True)
class Counts:
    mean: float
    tail: int  # the 99.9th percentile
    worst: int


Results = dict[tuple[str, str, str], Counts]  # by architecture, workload and allocator


def count(arch: str, workload: Workload, allocator: str) -> Counts:
    parameters = ["run=bench", f"calls={workload.kernel_calls}", "secret=1"]
    if not workload.trace:
        parameters.append(f"workload={workload.name}")
    if allocator == NEWLIB:
        parameters.append("newlib=1")
    image = "ptmetal-bench-newlib.img" if allocator == NEWLIB else "ptmetal-bench.img"
    machine = Machine(arch, 1, MEMORY_MIB, "classic" if allocator == NEWLIB else allocator)
    output = bytearray()
    outcome = qemu.boot(machine, paths.image(arch, False, image), parameters, out=output.extend,
                        err=output.extend, options=("-icount", "shift=0"), time_limit=TIME_LIMIT,
                        module=workload.trace.read_bytes() if workload.trace else None)
    text = output.decode(errors="replace")
    line = re.search(r"calls=(\d+) sum=(\d+) tail=(\d+) worst=(\d+)", text)
    if outcome is not qemu.Outcome.SUCCESS or not line:
        raise Failure(f"{workload.name} on {allocator}, {arch}: {outcome.value}\n{text}")
    calls, total, tail, worst = map(int, line.groups())
    return Counts(total / calls, tail, worst)


def measure(workloads: Sequence[Workload]) -> Results:
    """The counts do not depend on the host's load, so the boots run side by side."""
    boots = list(product(ARCHES, workloads, ALLOCATORS))
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        counts = shown("kernel boots", pool.map(lambda boot: count(*boot), boots), len(boots))
        return {(arch, workload.name, allocator): counted
                for counted, (arch, workload, allocator) in zip(counts, boots)}
    finally:
        pool.shutdown(cancel_futures=True)
