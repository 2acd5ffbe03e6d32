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
    "latest-debian": Targets(1.65),
    "latest": Targets(2.2, exceptions={"cache-bulk": 0.8}),
    "6.12": Targets(2.2),
}
# In the chart, which leads with the first that was measured.
CHARTED = {"latest-debian": "with Debian's settings", "latest": "configured for speed"}
HEADLINE_CASES = 24
# Outside the mean, on every kernel.
REPLACEMENTS = {"dma-hot": 1, "dma-shuffle": 1, "2cpu-dma-hot": 1, "2cpu-dma-shuffle": 1,
                "space-steady-gen": 2, "space-steady-drm": 1, "cache-cycle": 1,
                "space-top-down": 1, "space-window": 1, "space-comb": 1}
# In the running kernel, the cases that have a target.
UML_CASES = re.compile(r"(2cpu-)?(cache|reserve|heap)-")
UML_EACH = 1
UML_EXCEPTIONS = {"cache-bulk": 0.7}
# Each kind of standalone cache, and what it replaces.
PEERS = {"cache": "kmem_cache", "reserve": "mempool", "dma": "dma_pool"}
MAX_GROWING_CALL = 10000
SCALING_MIB = (60, 600)
MAX_SCALING = 12
MAX_IDLE_EXCESS = 16 << 10
MAX_BYTES_PER_CPU = 256
MIN_REACH = 0.9
MAX_METADATA = 0.06
METADATA_CPUS = 2
MAX_CALL = 6000
MAX_CHANGE = 0.2
# A cycle of so many outgrows the magazines, so what is held to a limit is the way through the slabs.
BEYOND_MAGAZINES = "400,000 live"
MAX_PAIR_THROUGH_SLABS = 450
MAX_LOCKS_PER_1000 = 1
MIN_UTILIZATION = 0.85
MAX_LIBRARY_TIME = 0.45
MAX_BUFFER_TIME = 1.5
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

    def race(self, row: Row, least: float | None) -> list[str]:
        verdicts = [self.judge(f"{least:g}", row["ratio"] >= least)] if least else []
        return [*race_cells(row), "; ".join([*verdicts, *remarks(row)])]

    def native(self, kernel: str, result: Row) -> None:
        rows, targets = result["results"], SPEED[kernel]
        lines = []
        for row in (row for row in rows if row["headline"]):
            lines.append(self.race(row, targets.exceptions.get(row["what"], targets.each)))
        mean = headline_mean(rows)
        met = len(lines) == HEADLINE_CASES and mean >= targets.mean
        lines.append([f"mean of these {len(lines)}", "", "", "", shown(mean), "",
                      self.judge(f"{targets.mean:g}", met)])
        lines += [self.race(row, REPLACEMENTS.get(row["what"])) for row in rows if not row["headline"]]
        settings = " with Debian's settings" if kernel.endswith("-debian") else ""
        self.table(f"native-{kernel}", f"Nanoseconds a pair beside Linux {result['release']}"
                   f"{settings}, on {result['processor']}",
                   [*self.RACE_HEADER, "target"], lines, 2)

    def time(self, rows: list[Row]) -> None:
        if not rows:
            return
        lines = [self.race(row, UML_EXCEPTIONS.get(row["what"], UML_EACH)
                           if UML_CASES.match(row["what"]) else None) for row in rows]
        count = sum(row["headline"] for row in rows)
        lines.insert(count, [f"mean of these {count}", "", "", "", shown(headline_mean(rows)), "", ""])
        self.table("time", "Nanoseconds a pair in a running kernel: uml, two CPUs",
                   [*self.RACE_HEADER, "target"], lines, 2)

    def latency(self, rows: list[Row]) -> None:
        self.table("latency", "Instructions in one atomic call",
                   ["ours", "peer", "our 99.9%", "our max", "peer 99.9%", "peer max", "target"],
                   [[r["what"], r["against"],
                     *(str(r[side][key]) for side in ("ours", "other") for key in ("p999", "max")),
                     self.judge(f"<{MAX_CALL}", r["ours"]["max"] < MAX_CALL)]
                    for r in rows if r["group"] == "latency"], 2)

    def growth(self, rows: list[Row]) -> None:
        def verdict(row: Row) -> str:
            if row["against"] == BEYOND_MAGAZINES:
                return self.judge(f"<{MAX_PAIR_THROUGH_SLABS} after",
                                  row["other"]["median"] < MAX_PAIR_THROUGH_SLABS)
            return self.judge(f"<+{MAX_CHANGE:.0%}", row["ratio"] - 1 < MAX_CHANGE)

        self.table("growth", "Instructions for a pair in churn, as the pool grows",
                   ["ours", "grown to", "before", "after", "change", "target"],
                   [[r["what"], r["against"], f"{r['ours']['median']:.1f}",
                     f"{r['other']['median']:.1f}", f"{r['ratio'] - 1:+.1%}", verdict(r)]
                    for r in rows if r["group"] == "growth"], 2)

    def worst_growing(self, rows: list[Row]) -> None:
        worst = {(r["kind"], r["size"], r["mib"]): r["worst"] for r in rows}
        lines = []
        for kind, peer in PEERS.items():
            for size, mib in (key[1:] for key in worst if key[0] == kind):
                ours = worst[kind, size, mib]
                most = max(MAX_GROWING_CALL, worst["kmem_cache", size, mib])
                lines.append([kind, peer, str(size), str(mib), str(ours), str(worst[peer, size, mib]),
                              self.judge(str(most), ours <= most)])
        self.table("fill-worst", "Instructions in the worst atomic call, filling a cache and emptying it",
                   ["ours", "peer", "object", "MiB", "our max", "peer max", "target"], lines, 2)

    def scaling(self, rows: list[Row]) -> None:
        small, large = ({r["kind"]: r for r in rows if r["mib"] == mib} for mib in SCALING_MIB)
        lines = []
        for kind, peer in (pair for pair in PEERS.items() if pair[0] in large):
            for step in ("fill", "empty"):
                cells = [cell for side in (kind, peer) for cell in
                         (f"{large[side][step] / 1e6:.1f}", f"{large[side][step] / small[side][step]:.2f}")]
                met = large[kind][step] <= MAX_SCALING * small[kind][step]
                lines.append([kind, peer, step, *cells, self.judge(str(MAX_SCALING), met)])
        self.table("fill-scaling", f"Millions of instructions for {SCALING_MIB[1]} MiB, "
                   f"and that over those for {SCALING_MIB[0]} MiB",
                   ["ours", "peer", "to", "ours", "times", "peer", "times", "target"], lines, 3)

    def idle(self, runs: list[list[Row]]) -> None:
        if not runs:
            return
        few, many = ({row["kind"]: row for row in rows} for rows in runs)
        cpus, seconds = few["cache"]["cpus"], few["cache"]["seconds"]
        further = many["cache"]["cpus"] - cpus
        if further <= 0:
            sys.exit("the second guest of the part 'idle' had no more possible CPUs than the first")
        most = few["dma_pool"]["bytes"] + MAX_IDLE_EXCESS
        per_cpu = {kind: (many[kind]["bytes"] - few[kind]["bytes"]) / further for kind in few}
        memory, wakeups = [], []
        for kind, peer in PEERS.items():
            verdicts = [self.judge(str(most), few[kind]["bytes"] <= most),
                        self.judge(str(MAX_BYTES_PER_CPU), per_cpu[kind] <= MAX_BYTES_PER_CPU)]
            memory.append([kind, peer, str(few[kind]["bytes"]), str(few[peer]["bytes"]),
                           str(round(per_cpu[kind])), str(round(per_cpu[peer])), "; ".join(verdicts)])
            ours = max(few[kind]["runs"], many[kind]["runs"])
            wakeups.append([kind, peer, str(ours), str(few[kind]["all_runs"]),
                            str(few[peer]["all_runs"]), self.judge("0", ours == 0)])
        self.table("idle-memory", f"Bytes for a cache with one object on {cpus} CPUs, "
                   "and for each further possible CPU",
                   ["ours", "peer", "ours", "peer", "ours a CPU", "peer a CPU", "targets"], memory, 2)
        self.table("idle-wakeups", f"Timers and work items that run in {seconds} seconds of rest",
                   ["ours", "peer", "in buddy.ko", "all, with ours", "all, with peer", "target"],
                   wakeups, 2)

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
        buffers = [case for case in cases if case[0].startswith("buffers-")]
        cases = [case for case in cases if case not in buffers]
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
        times = {case[0]: {a: results[(*case, a)]["ns"] for a in allocators} for case in buffers}
        self.table("library-buffers", "Large buffers of changing size: microseconds an operation",
                   ["sizes", *allocators, "target"],
                   [[name.removeprefix("buffers-"), *(f"{ns[a] / 1000:.0f}" for a in allocators),
                     self.judge(f"{MAX_BUFFER_TIME} glibc's",
                                ns["libbuddy"] <= MAX_BUFFER_TIME * ns["glibc"])]
                    for name, ns in times.items()], 1)


def chart(results: dict[str, Row]) -> str:
    """A bar for each case and kernel on a logarithmic scale: wins go right from 1, and losses left.

    The first kernel has the thick bars, and a second the thin ones below them.
    """
    first = next(iter(results.values()))
    rows = first["results"]
    ratios = [{row["what"]: row["ratio"] for row in result["results"]} for result in results.values()]
    powers = [math.log2(ratio) for series in ratios for ratio in series.values()]
    low, high = min(math.floor(min(powers)), -1), max(math.ceil(max(powers)), 1)
    left, span, step, top = 290, 420, 8 + 10 * len(results), 78 + 18 * len(results)
    width, bottom = left + span + 50, top + step * (len(rows) + 1)
    # Offset in the row, thickness, font size, and the colours of a win and of a loss.
    styles = [(0, 13, 12, "#1b6ec2", "#d9600f"), (15, 7, 9, "#6f9fcf", "#dd925e")]

    def x_of(power: float) -> float:
        return left + span * (power - low) / (high - low)

    def text(x: float, y: float, words: str, style: str = "") -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'

    def bar(x: float, y: float, length: float, height: int, colour: str) -> str:
        return f'<rect x="{x:.1f}" y="{y}" width="{length:.1f}" height="{height}" fill="{colour}"/>'

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom + 10}" '
             'font-family="sans-serif" font-size="12">',
             '<rect width="100%" height="100%" fill="#fff"/>',
             text(10, 22, f"The time that Linux {first['release']}'s allocators take, over buddy's",
                  'font-size="14" font-weight="bold"'),
             text(10, 42, "Real time for an allocation and its free. Above 1 buddy is faster; below, "
                  "in orange, slower.")]
    for i, ((kernel, result), (_, height, _, colour, _)) in enumerate(zip(results.items(), styles)):
        y, mean = 56 + 18 * i, shown(headline_mean(result["results"]))
        parts += [bar(10, y - height // 2, 30, height, colour),
                  text(48, y + 4, f"Kernel {CHARTED[kernel]}: geometric mean {mean}")]
    for tick in range(low, high + 1):
        x, label = x_of(tick), str(2 ** tick) if tick >= 0 else f"1/{2 ** -tick}"
        parts += [f'<path d="M{x:.0f} {top - 4}V{bottom}" stroke="{"#ddd" if tick else "#333"}"/>',
                  text(x, top - 9, label, 'text-anchor="middle" fill="#666"')]
    count = sum(row["headline"] for row in rows)
    parts.append(text(10, top + step * count + 12, "Not in the mean:", 'font-style="italic"'))
    for i, row in enumerate(rows):
        y = top + step * (i + (not row["headline"]))
        parts += [text(10, y + 11, row["what"]), text(150, y + 11, row["against"], 'fill="#666"')]
        for series, (offset, height, size, win, loss) in zip(ratios, styles):
            if ratio := series.get(row["what"]):
                start, end = sorted((x_of(0), x_of(math.log2(ratio))))
                colour = win if ratio >= 1 else loss
                parts += [bar(start, y + offset, end - start, height, colour),
                          text(end + 5, y + offset + height / 2 + size / 3, shown(ratio),
                               f'font-size="{size}" fill="{colour}"')]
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
        "fill": [row for run in runs("fill") for row in run["results"]],
        "idle": [run["results"] for run in runs("idle")],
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
    report.worst_growing(data["fill"])
    report.scaling(data["fill"])
    report.idle(data["idle"])
    report.cpus(data["cpus"])
    report.limits(data["limits"])
    report.memory(data["memory"])
    report.library(data["library"])
    print("", *report.tables.values(), sep="\n")

    (folder / "bench.json").write_text(json.dumps(data, indent=1) + "\n")
    charted = {kernel: data["native"][kernel] for kernel in CHARTED if kernel in data["native"]}
    svg = chart(charted) if charted else None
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
