"""The results as Markdown."""

import math
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from speed_table.runner import Row, Timing

MEGABYTE = 1e6


def render(rows: list[Row], versions: dict[str, str], seconds: float) -> str:
    targets, other, growth = (
        [row for row in rows if row.workload.section == section]
        for section in ("targets", "other", "growth")
    )
    packages = ", ".join(f"{name} {version}" for name, version in sorted(versions.items()))
    parts = [f"{machine()}. Python {platform.python_version()}, {packages}."]
    if targets:
        parts += ["### Against the targets", comparison(targets, with_targets=True)]
    if other:
        parts += [
            "### Hard data, and other workloads without a target",
            comparison(other, with_targets=False),
        ]
    if growth:
        parts += ["### Ten times the rows", growth_table(growth)]
    if targets or other:
        parts += ["### The NAG names, and every peer", details(targets + other)]
    return "\n\n".join([*parts, f"The run took {seconds:.0f} s."])


def progress(row: Row, seconds: float) -> str:
    leaders = [*row.of("ours"), *filter(None, [row.fastest_peer()])]
    return f"[{seconds:3.0f} s] {row.workload.name} (ms) {listing(leaders)}"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    found = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{found[1] if found else platform.machine()}, {cores} cores, {platform.system()}"


def comparison(rows: list[Row], with_targets: bool) -> str:
    header = ["Workload", "pynagreg, ms", "Fastest peer, ms", "Speed-up"]
    header += ["Target"] * with_targets + ["Time / X'X", "Extra memory"]
    lines = []
    for row in rows:
        (ours,), (gram,), peer = row.of("ours"), row.of("yardstick"), row.fastest_peer()
        ratio = peer.seconds / ours.seconds if peer and ours.counts else math.nan
        line = [row.workload.name, outcome(ours)]
        line += [f"{peer.solver.name}: {outcome(peer)}" if peer else "none counts", times(ratio)]
        if with_targets:
            target = row.workload.target
            line.append(f"{target:g}x" + (", **missed**" if ratio < target else ""))
        lines.append([*line, figure(ours.seconds / gram.seconds), memory(row)])
    return table(header, lines)


def growth_table(rows: list[Row]) -> str:
    """Compare each workload with the one before it, if that is the same job with fewer rows."""
    lines = []
    for before, row in zip([None, *rows], rows, strict=False):
        (ours,) = row.of("ours")
        growth = ["", ""]
        if before and before.workload.excess is row.workload.excess:
            (small,) = before.of("ours")
            more_memory = ours.extra_bytes / small.extra_bytes if small.extra_bytes else math.nan
            growth = [times(ours.seconds / small.seconds), times(more_memory)]
        lines.append([row.workload.name, outcome(ours), growth[0], memory(row), growth[1]])
    return table(["Workload", "pynagreg, ms", "Growth", "Extra memory", "Growth"], lines)


def details(rows: list[Row]) -> str:
    lines = [[row.workload.name, listing(row.of("nag")), listing(row.of("peer"))] for row in rows]
    return table(["Workload", "NAG names, ms", "Peers, ms"], lines)


def listing(timings: list[Timing]) -> str:
    """Name each solver with its outcome. Those that share a reason for having no time share it."""
    timed = sorted((t for t in timings if not math.isnan(t.seconds)), key=lambda t: t.seconds)
    entries = [f"{timing.solver.name}: {outcome(timing)}" for timing in timed]
    untimed = [timing for timing in timings if math.isnan(timing.seconds)]
    for note in dict.fromkeys(timing.note for timing in untimed):
        entries.append(" / ".join(t.solver.name for t in untimed if t.note == note) + f": {note}")
    return "; ".join(entries)


def outcome(timing: Timing) -> str:
    if math.isnan(timing.seconds):
        return timing.note
    return figure(1e3 * timing.seconds) + (f" ({timing.note})" if timing.note else "")


def memory(row: Row) -> str:
    (ours,) = row.of("ours")
    if math.isnan(ours.extra_bytes):
        return "-"
    text = f"{ours.extra_bytes / MEGABYTE:.1f} MB"
    # On small data, the pages of code that a first call touches outweigh everything else.
    if row.data_bytes > 5 * MEGABYTE:
        text += f", {ours.extra_bytes / row.data_bytes:.2f} of the data"
    return text


def figure(value: float) -> str:
    """Return three significant digits, without an exponent."""
    if not value > 0:
        return "-"
    decimals = 2 - math.floor(math.log10(value))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def times(ratio: float) -> str:
    return "-" if math.isnan(ratio) else figure(ratio) + "x"


def table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    rule = ["---"] * len(header)
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [header, rule, *lines])
