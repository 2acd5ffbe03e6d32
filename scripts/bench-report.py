#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Set the results of scripts/bench beside their targets, and write bench.json and bench.svg.

usage: scripts/bench-report.py FOLDER [--manual]

With --manual, the tables and the chart also replace those in Documentation/.
"""
from __future__ import annotations

import json
import math
import re
import statistics
import sys
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Row = dict[str, Any]


@dataclass
class Targets:
    """The least that the peer's time over ours may be."""
    mean: float
    each: float = 1
    exceptions: dict[str, float] = field(default_factory=dict)


SPEED = {
    "latest": Targets(1.8, exceptions={"cache-bulk": 0.65, "2cpu-cache-handoff": 0.85}),
    "6.12": Targets(2.2),
}
HEADLINE_CASES = 24
# Outside the mean, on every kernel.
REPLACEMENTS = {"dma-hot": 1, "dma-shuffle": 1, "2cpu-dma-hot": 1, "2cpu-dma-shuffle": 1,
                "space-steady-gen": 2, "space-steady-drm": 1}
MIN_REACH = 0.9
MAX_METADATA = 0.06
METADATA_CPUS = 2
MAX_CALL = 6000
MAX_CHANGE = 0.2
MAX_LOCKS_PER_1000 = 1
MIN_UTILIZATION = 0.85
MAX_LIBRARY_TIME = 0.5
MAX_LIBRARY_MEMORY = 1.25

MANUAL = Path(__file__).resolve().parent.parent / "Documentation"


def shown(ratio: float) -> str:
    """Rounded down, so that no miss reads as its target."""
    return f"{math.floor(ratio * 100 + 1e-6) / 100:.2f}"


def headline_mean(rows: list[Row]) -> float:
    return statistics.geometric_mean(row["ratio"] for row in rows if row["headline"])


def race_cells(row: Row) -> list[str]:
    return [row["what"], row["against"], f"{row['ours']['median']:.1f}",
            f"{row['other']['median']:.1f}", shown(row["ratio"]),
            "-".join(map(shown, row["range"]))]


def remarks(row: Row) -> list[str]:
    stubs = ", ".join(row.get("stubs", {}))
    return ["we lose"] * (row["ratio"] < 1) + [f"stubs: {stubs}"] * bool(stubs)


class Report:
    RACE_HEADER = ["case", "peer", "ours", "peer", "ratio", "range"]

    def __init__(self) -> None:
        self.verdicts: list[bool] = []
        self.tables: dict[str, str] = {}

    def judge(self, target: str, met: bool) -> str:
        self.verdicts.append(met)
        return f"{target} {'met' if met else 'MISSED'}"

    def table(self, name: str, title: str, header: list[str], rows: list[list[str]],
              names: int) -> None:
        """The first `names` columns and the last are text; the rest are numbers."""
        if not rows:
            return
        widths = [max(map(len, column)) for column in zip(header, *rows)]
        lines = ["  ".join(cell.rjust(width) if names <= i < len(row) - 1 else cell.ljust(width)
                           for i, (cell, width) in enumerate(zip(row, widths))).rstrip()
                 for row in [header, *rows]]
        self.tables[name] = "\n".join([title, *lines]) + "\n"

    def native(self, kernel: str, result: Row) -> None:
        rows, targets = result["results"], SPEED[kernel]
        lines = []
        for row in (row for row in rows if row["headline"]):
            least = targets.exceptions.get(row["what"], targets.each)
            verdict = self.judge(f"{least:g}", row["ratio"] >= least)
            lines.append([*race_cells(row), "; ".join([verdict, *remarks(row)])])
        mean = headline_mean(rows)
        met = len(lines) == HEADLINE_CASES and mean >= targets.mean
        lines.append([f"mean of these {len(lines)}", "", "", "", shown(mean), "",
                      self.judge(f"{targets.mean:g}", met)])
        for row in (row for row in rows if not row["headline"]):
            least = REPLACEMENTS.get(row["what"], 0)
            verdicts = [self.judge(f"{least:g}", row["ratio"] >= least)] if least else []
            lines.append([*race_cells(row), "; ".join([*verdicts, *remarks(row)])])
        self.table(f"native-{kernel}",
                   f"Nanoseconds a pair beside Linux {result['release']}, on {result['processor']}",
                   [*self.RACE_HEADER, "target"], lines, 2)

    def time(self, rows: list[Row]) -> None:
        if not rows:
            return
        lines = [[*race_cells(row), "; ".join(remarks(row))] for row in rows]
        count = sum(row["headline"] for row in rows)
        lines.insert(count, [f"mean of these {count}", "", "", "", shown(headline_mean(rows)), "", ""])
        self.table("time", "Nanoseconds a pair in a running kernel: uml, two CPUs",
                   [*self.RACE_HEADER, ""], lines, 2)

    def latency(self, rows: list[Row]) -> None:
        self.table("latency", "Instructions in one atomic call",
                   ["ours", "peer", "our 99.9%", "our max", "peer 99.9%", "peer max", "target"],
                   [[r["what"], r["against"],
                     *(str(r[side][key]) for side in ("ours", "other") for key in ("p999", "max")),
                     self.judge(f"<{MAX_CALL}", r["ours"]["max"] < MAX_CALL)]
                    for r in rows if r["group"] == "latency"], 2)

    def growth(self, rows: list[Row]) -> None:
        self.table("growth", "Instructions for a pair in churn, as the pool grows",
                   ["ours", "grown to", "before", "after", "change", "target"],
                   [[r["what"], r["against"], f"{r['ours']['median']:.1f}",
                     f"{r['other']['median']:.1f}", f"{r['ratio'] - 1:+.1%}",
                     self.judge(f"<{MAX_CHANGE:.0%}", abs(r["ratio"] - 1) < MAX_CHANGE)]
                    for r in rows if r["group"] == "growth"], 2)

    def cpus(self, rows: list[Row]) -> None:
        lines = []
        for what in dict.fromkeys(row["what"] for row in rows):
            two, eight = (row for row in rows if row["what"] == what)
            locks = [r["locks_per_1000"] for r in (two["ours"], two["other"], eight["other"])]
            lines.append([what, *(f"{count:.2f}" for count in locks),
                          self.judge(f"<{MAX_LOCKS_PER_1000}", locks[-1] < MAX_LOCKS_PER_1000)])
        self.table("cpus", "Shared locks taken in 1,000 operations",
                   ["ours", "1 CPU", "2 CPUs", "8 CPUs", "target"], lines, 1)

    def limits(self, rows: list[Row]) -> None:
        cpus = sorted({row["cpus"] for row in rows})
        columns = [f"{count} CPUs" for count in cpus]

        def shares(limit: str, key: str) -> dict[Any, dict[int, float]]:
            found: dict[Any, dict[int, float]] = {}
            for row in (row for row in rows if row["limit"] == limit):
                found.setdefault(row[key], {})[row["cpus"]] = row["bytes"] / row["total"]
            return found

        self.table("reach", "The share of a 32 MiB pool that a caller gets with interrupts off",
                   ["after", *columns, "target"],
                   [[churn, *(f"{share[count]:.1%}" for count in cpus),
                     self.judge(f"{MIN_REACH:.0%}", min(share.values()) >= MIN_REACH)]
                    for churn, share in shares("reach", "after").items()], 1)
        self.table("metadata", "Metadata at its most, as a share of a fixed pool",
                   ["pool", *columns, f"target on {METADATA_CPUS}"],
                   [[f"{total >> 20} MiB", *(f"{share[count]:.2%}" for count in cpus),
                     self.judge(f"{MAX_METADATA:.0%}", share[METADATA_CPUS] <= MAX_METADATA)]
                    for total, share in shares("metadata", "total").items()], 1)

    def memory(self, programs: Row) -> None:
        if not programs:
            return
        mean = statistics.mean(result["utilization"] for result in programs.values())
        clean = not any(result["failed"] or result["corrupt"] for result in programs.values())
        lines = [[name, str(r["ops"]), *(f"{r[key] / 2**20:.2f}" for key in
                                         ("peak_requested", "peak_footprint", "metadata")),
                  f"{r['utilization']:.3f}", ""] for name, r in programs.items()]
        lines.append(["mean", "", "", "", "", f"{mean:.3f}",
                      self.judge(f"{MIN_UTILIZATION}", clean and mean >= MIN_UTILIZATION)])
        self.table("memory", "Peak memory on recordings of real programs, in MiB",
                   ["program", "ops", "requested", "footprint", "metadata", "utilization", "target"],
                   lines, 1)

    def library(self, rows: list[Row]) -> None:
        allocators = list(dict.fromkeys(row["allocator"] for row in rows))
        cases = list(dict.fromkeys((row["program"], row["threads"]) for row in rows))
        results = {(r["program"], r["threads"], r["allocator"]): r for r in rows}
        for key, title, scale in (("ns", "nanoseconds an operation", 1),
                                  ("peak_kib", "peak resident MiB", 1024)):
            if not rows:
                return
            lines = [[program, str(threads),
                      *(f"{results[program, threads, a][key] / scale:.1f}" for a in allocators),
                      self.judge("glibc's", results[program, threads, "libbuddy"][key]
                                 <= results[program, threads, "glibc"][key]) if key == "ns" else ""]
                     for program, threads in cases]
            means = {a: statistics.geometric_mean(results[(*c, a)][key] / results[(*c, "glibc")][key]
                                                  for c in cases) for a in allocators}
            limit = MAX_LIBRARY_TIME if key == "ns" else MAX_LIBRARY_MEMORY
            lines.append(["over glibc", "", *(f"{means[a]:.2f}" for a in allocators),
                          self.judge(f"<{limit}", means["libbuddy"] < limit)])
            self.table(f"library-{key}", f"In userspace: {title}, and the geometric mean",
                       ["recording", "threads", *allocators, "target"], lines, 1)


def chart(result: Row) -> str:
    """A bar for each case on a logarithmic scale: wins go right from 1, and losses left."""
    rows = result["results"]
    powers = [math.log2(row["ratio"]) for row in rows]
    low, high = min(math.floor(min(powers)), -1), max(math.ceil(max(powers)), 1)
    left, span, step, top = 290, 420, 18, 78
    width, bottom = left + span + 50, top + step * (len(rows) + 1)

    def x_of(power: float) -> float:
        return left + span * (power - low) / (high - low)

    def text(x: float, y: float, words: str, style: str = "") -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom + 10}" '
             'font-family="sans-serif" font-size="12">',
             '<rect width="100%" height="100%" fill="#fff"/>',
             text(10, 22, f"The time that Linux {result['release']}'s allocators take, over buddy's",
                  'font-size="14" font-weight="bold"'),
             text(10, 42, "Real time for an allocation and its free. Above 1 buddy is faster; below, "
                  f"in orange, slower. Geometric mean: {shown(headline_mean(rows))}")]
    for tick in range(low, high + 1):
        x, label = x_of(tick), str(2 ** tick) if tick >= 0 else f"1/{2 ** -tick}"
        parts += [f'<path d="M{x:.0f} {top - 4}V{bottom}" stroke="{"#ddd" if tick else "#333"}"/>',
                  text(x, top - 9, label, 'text-anchor="middle" fill="#666"')]
    count = sum(row["headline"] for row in rows)
    parts.append(text(10, top + step * count + 12, "Not in the mean:", 'font-style="italic"'))
    for i, (row, power) in enumerate(zip(rows, powers)):
        y = top + step * (i + (not row["headline"]))
        start, end = sorted((x_of(0), x_of(power)))
        colour = "#1b6ec2" if power >= 0 else "#d9600f"
        parts += [text(10, y + 11, row["what"]), text(150, y + 11, row["against"], 'fill="#666"'),
                  f'<rect x="{start:.1f}" y="{y}" width="{end - start:.1f}" height="13" '
                  f'fill="{colour}"/>', text(end + 5, y + 11, shown(row["ratio"]), f'fill="{colour}"')]
    return "\n".join([*parts, "</svg>\n"])


def read_lines(path: Path) -> list[Row]:
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def median_run(runs: list[Row]) -> list[Row]:
    """For each comparison the run with the median ratio, and with the stubs of all."""
    medians = []
    for rows in zip(*(run["results"] for run in runs)):
        ranked = sorted(rows, key=lambda row: float(row["ratio"]))
        row: Row = {**ranked[len(rows) // 2], "range": [ranked[0]["ratio"], ranked[-1]["ratio"]]}
        if "stubs" in row:
            row["stubs"] = {name: calls for r in rows for name, calls in r["stubs"].items()}
        medians.append(row)
    return medians


def read_results(folder: Path) -> Row:
    def runs(part: str) -> list[Row]:
        return read_lines(folder / f"{part}.json")

    native = {kernel: runs(f"native-{kernel}") for kernel in SPEED}
    return {
        # The first line names the processor.
        "native": {kernel: {**lines[0], **lines[1], "results": median_run(lines[1:])}
                   for kernel, lines in native.items() if lines},
        "time": [row for row in median_run(runs("time")) if row["group"] == "clock"],
        "instructions": median_run(runs("instructions")),
        "cpus": median_run(runs("cpus")),
        "limits": [row for run in runs("limits") for row in run["results"]],
        "memory": {k: v for line in runs("memory") for k, v in line.items()},
        "library": runs("library"),
    }


def update_manual(tables: dict[str, str], svg: str | None) -> None:
    """Each table replaces the literal block that follows the comment ".. table NAME"."""
    path = MANUAL / "performance.rst"
    page = path.read_text()
    for name, table in tables.items():
        block = re.search(rf"^\.\. table {re.escape(name)}\n\n::\n\n((?:  .*\n)+)", page, re.M)
        if not block:
            sys.exit(f"{path} has no place for the table '{name}'")
        page = page[:block.start(1)] + textwrap.indent(table, "  ") + page[block.end(1):]
    path.write_text(page)
    if svg:
        (MANUAL / "bench.svg").write_text(svg)


def main(folder: Path, manual: bool) -> int:
    data = read_results(folder)
    report = Report()
    for kernel, result in data["native"].items():
        report.native(kernel, result)
    report.time(data["time"])
    report.latency(data["instructions"])
    report.growth(data["instructions"])
    report.cpus(data["cpus"])
    report.limits(data["limits"])
    report.memory(data["memory"])
    report.library(data["library"])
    print("", *report.tables.values(), sep="\n")

    (folder / "bench.json").write_text(json.dumps(data, indent=1) + "\n")
    svg = chart(data["native"]["latest"]) if "latest" in data["native"] else None
    if svg:
        (folder / "bench.svg").write_text(svg)
    if manual:
        update_manual(report.tables, svg)
    absent = [f"native-{kernel}" for kernel in SPEED if kernel not in data["native"]]
    absent += [part for part, results in data.items() if part != "native" and not results]
    if absent:
        print(f"Not measured: {', '.join(absent)}.")
    missed = report.verdicts.count(False)
    print(f"{len(report.verdicts) - missed} targets met, {missed} missed. The results are in {folder}.")
    return 1 if missed else 0


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-") or sys.argv[2:] not in ([], ["--manual"]):
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), bool(sys.argv[2:])))
