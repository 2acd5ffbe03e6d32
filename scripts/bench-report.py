#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Set the results of scripts/bench beside their targets, and write bench.json and bench.svg."""
from __future__ import annotations

import json
import statistics
import sys
from pathlib import Path
from typing import Any

Row = dict[str, Any]

# (workload, what, peer): the least ratio in instructions, and in UML time.
TARGETS: dict[tuple[str, str, str], tuple[float, float | None]] = {
    ("hot", "64 B cache", "kmem_cache"): (2, 1),
    ("churn", "64 B cache", "kmem_cache"): (1.5, 1.3),
    ("hot", "200 B heap", "kmalloc"): (1.5, 1),
    ("churn", "200 B heap", "kmalloc"): (1.5, 1.3),
    ("hot", "1 page", "alloc_pages"): (5, 1.5),
    ("churn", "1 page", "alloc_pages"): (2, 1.3),
    ("hot", "16 pages", "alloc_pages"): (2, 1.5),
    ("churn", "16 pages", "alloc_pages"): (2, 1.3),
    ("hot", "1 page", "gen_pool"): (2, None),
    ("churn", "1 page", "gen_pool"): (1.4, None),
    ("hot", "16 pages", "gen_pool"): (1, None),
    ("churn", "16 pages", "gen_pool"): (2, None),
    ("replay", "recording", "kmalloc"): (1.5, None),
}
MAX_CALL = 10_000
MAX_CHANGE = 0.2
MIN_SCALING = 1.8
MIN_UTILIZATION = 0.85
MAX_LIBRARY_MEMORY = 1.25


class Report:
    def __init__(self) -> None:
        self.verdicts: list[bool] = []

    def judge(self, target: str, met: bool) -> str:
        self.verdicts.append(met)
        return f"{target} {'met' if met else 'MISSED'}"

    @staticmethod
    def table(title: str, header: list[str], rows: list[list[str]], names: int) -> None:
        """The first `names` columns and the last are text; the rest are numbers."""
        if not rows:
            return
        widths = [max(map(len, column)) for column in zip(header, *rows)]
        print(f"\n{title}")
        for row in [header, *rows]:
            cells = [cell.rjust(width) if names <= i < len(row) - 1 else cell.ljust(width)
                     for i, (cell, width) in enumerate(zip(row, widths))]
            print("  ".join(cells).rstrip())

    def costs(self, title: str, rows: list[Row], measure: int) -> None:
        def cost(result: Row) -> str:
            return f"{result['median']:.1f} ±{(result['high'] - result['low']) / 2:.1f}"

        def verdict(row: Row) -> str:
            target = TARGETS.get(key_of(row), (None, None))[measure]
            if target:
                return self.judge(f"{target:g}", row["ratio"] >= target)
            return "" if row["ratio"] >= 1 else "we lose"

        self.table(title, ["workload", "ours", "peer", "ours", "peer", "ratio", "target"],
                   [[*key_of(r), cost(r["ours"]), cost(r["other"]), f"{r['ratio']:.2f}", verdict(r)]
                    for r in rows if r["group"] not in ("latency", "growth")], 3)

    def latency(self, rows: list[Row]) -> None:
        self.table("Instructions in one atomic call",
                   ["ours", "peer", "our 99.9%", "our max", "peer 99.9%", "peer max", "target"],
                   [[r["what"], r["against"],
                     *(str(r[side][key]) for side in ("ours", "other") for key in ("p999", "max")),
                     self.judge(f"<{MAX_CALL}", r["ours"]["max"] < MAX_CALL)]
                    for r in rows if r["group"] == "latency"], 2)

    def growth(self, rows: list[Row]) -> None:
        self.table("Instructions for a pair in churn, as the pool grows",
                   ["ours", "grown to", "before", "after", "change", "target"],
                   [[r["what"], r["against"], f"{r['ours']['median']:.1f}",
                     f"{r['other']['median']:.1f}", f"{r['ratio'] - 1:+.1%}",
                     self.judge(f"<{MAX_CHANGE:.0%}", abs(r["ratio"] - 1) < MAX_CHANGE)]
                    for r in rows if r["group"] == "growth"], 2)

    def cpus(self, rows: list[Row]) -> None:
        def with_loop(result: Row) -> float:
            return float(result["median"] + result["loop"])

        lines = []
        for what in dict.fromkeys(row["what"] for row in rows):
            two, eight = (row for row in rows if row["what"] == what)
            gain = with_loop(two["ours"]) / with_loop(two["other"])
            locks = (f"{r['locks_per_1000']:.1f}" for r in (two["ours"], two["other"], eight["other"]))
            target = self.judge(f"{MIN_SCALING}", gain >= MIN_SCALING) if "hot" in what else ""
            lines.append([what, *locks, f"{gain:.2f}", target])
        self.table("Shared locks taken in 1,000 operations, and two CPUs' throughput over one's",
                   ["ours", "1 CPU", "2 CPUs", "8 CPUs", "throughput", "target"], lines, 1)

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
        self.table("Peak memory on recordings of real programs, in MiB",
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
                      *(f"{results[program, threads, a][key] / scale:.1f}" for a in allocators), ""]
                     for program, threads in cases]
            means = {a: statistics.geometric_mean(results[(*c, a)][key] / results[(*c, "glibc")][key]
                                                  for c in cases) for a in allocators}
            limit = 1 if key == "ns" else MAX_LIBRARY_MEMORY
            lines.append(["over glibc", "", *(f"{means[a]:.2f}" for a in allocators),
                          self.judge(f"<{limit}", means["libbuddy"] < limit)])
            self.table(f"In userspace: {title}, and the geometric mean",
                       ["recording", "threads", *allocators, "target"], lines, 1)


def key_of(row: Row) -> tuple[str, str, str]:
    return row["group"], row["what"], row["against"]


def chart(rows: list[Row]) -> str:
    """A pair of bars for each comparison with SLUB or the page allocator, won or lost."""
    rows = [r for r in rows if r["against"] in ("kmem_cache", "kmalloc", "alloc_pages")
            and r["group"] != "latency"]
    left, width, step, top = 190, 400, 32, 40
    scale = width / max(r[side]["median"] for r in rows for side in ("ours", "other"))
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + width + 130}" '
             f'height="{top + step * len(rows)}" font-family="sans-serif" font-size="12">',
             '<rect width="100%" height="100%" fill="#fff"/>',
             '<text x="10" y="22" font-size="14" font-weight="bold">Instructions for an allocation '
             'and its free, Linux 6.12 (shorter is better)</text>']
    for i, row in enumerate(rows):
        y = top + i * step
        parts.append(f'<text x="{left - 8}" y="{y + 17}" text-anchor="end">'
                     f'{row["what"]}, {row["group"]}</text>')
        for down, side, name, colour in ((0, "ours", "buddy", "#1b6ec2"),
                                         (13, "other", row["against"], "#a8adb3")):
            cost = row[side]["median"]
            parts.append(f'<rect x="{left}" y="{y + down}" width="{cost * scale:.0f}" height="12" '
                         f'fill="{colour}"/><text x="{left + cost * scale + 5:.0f}" '
                         f'y="{y + down + 10}" font-size="11">{cost:.0f} {name}</text>')
    return "\n".join([*parts, "</svg>\n"])


def read_lines(path: Path) -> list[Row]:
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def main(folder: Path) -> int:
    def results(name: str) -> list[Row]:
        """Of the rounds of each comparison, the one with the median ratio."""
        rounds = [line["results"] for line in read_lines(folder / f"{name}.json")]
        return [sorted(rows, key=lambda row: row.get("ratio", 0))[len(rows) // 2] for rows in zip(*rounds)]

    data: Row = {
        "instructions": results("instructions") + results("remote"),
        "time": results("time"),
        "cpus": results("cpus"),
        "memory": {k: v for line in read_lines(folder / "memory.json") for k, v in line.items()},
        "library": read_lines(folder / "library.json"),
    }
    report = Report()
    report.costs("Instructions for an allocation and its free, stock Linux 6.12", data["instructions"], 0)
    report.costs("Nanoseconds for an allocation and its free, UML", data["time"], 1)
    report.latency(data["instructions"])
    report.growth(data["instructions"])
    report.cpus(data["cpus"])
    report.memory(data["memory"])
    report.library(data["library"])

    (folder / "bench.json").write_text(json.dumps(data, indent=1) + "\n")
    if data["instructions"]:
        (folder / "bench.svg").write_text(chart(data["instructions"]))
    missed = report.verdicts.count(False)
    print(f"\n{len(report.verdicts) - missed} targets met, {missed} missed. "
          f"JSON and a chart are in {folder}.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
