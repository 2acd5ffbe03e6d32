#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Run "make port" on each part of a kernel that creates a pool, and count what moves.

usage: scripts/port-tree.py SOURCE-TREE OUTPUT [BUILD-TREE]

A part is a module as its Makefile lists it, or else one file. OUTPUT gets each part's diff and
remarks. BUILD-TREE is configured, best with allmodconfig, and prepared for modules. With it, each
file that has changed, or includes a header that has, is compiled: it may have no new warning.
"""
from __future__ import annotations

import gc
import os
import re
import shlex
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from port import diff_of, remarks_of
from porting.driver import port
from porting.pools import CREATION

INCLUDE = Path(__file__).resolve().parent.parent / "module/include"
# The allocators themselves, other architectures, and what is no part of the kernel.
SKIPPED = re.compile(r"(mm|tools|samples|scripts|rust|Documentation|include|arch/(?!x86))")
ASSIGNMENT = re.compile(r"^\s*([\w-]+?)-(?:y|m|objs|\$\(.*?\))\s*[:+]?=(.*)", re.M)


@dataclass
class Outcome:
    name: str
    moved: int = 0
    reasons: list[str] = field(default_factory=list)
    texts: dict[Path, str] = field(default_factory=dict)
    units: list[Path] = field(default_factory=list)     # that a compiler would see changed


def makefile_of(folder: Path) -> Path | None:
    return next((path for path in (folder / "Kbuild", folder / "Makefile") if path.is_file()), None)


def part_of(file: Path, tree: Path) -> tuple[Path, list[Path]]:
    """Its name, as a path, and its files."""
    for folder in (each for each in file.parents if tree in each.parents):
        makefile = makefile_of(folder)
        text = makefile.read_text().replace("\\\n", " ") if makefile else ""
        modules: dict[str, list[Path]] = {}
        for name, rest in ASSIGNMENT.findall(text):
            below = folder / "".join(re.findall(r"addprefix ([\w/]+)", rest)[:1])
            modules.setdefault(name, []).extend(below / f"{stem}.c" for stem in re.findall(r"([\w/-]+)\.o\b", rest))
        for name, rest in ASSIGNMENT.findall(text):
            for other in re.findall(r"\$\(([\w-]+)-y\)", rest):
                modules[name] = modules.get(name, []) + modules.pop(other, [])
        for name, files in modules.items():
            if file in files:
                return (file.with_suffix(""), [file]) if name in ("obj", "lib") else \
                    (folder / name, [each for each in files if each.is_file()])
    return file.with_suffix(""), [file]


def find_parts(tree: Path) -> dict[Path, list[Path]]:
    found = subprocess.run(["grep", "-rlE", "--include=*.c", rf"\b({CREATION.pattern}) *\(", "."], cwd=tree,
                           capture_output=True, text=True, check=True).stdout.split()
    return dict(part_of(tree / name, tree) for name in sorted(found) if not SKIPPED.match(name[2:]))


def run_part(part: Path, files: list[Path], tree: Path, output: Path) -> Outcome:
    result, name = port(files, part.parent), str(part.relative_to(tree))
    report = output / "parts" / name.replace("/", "_")
    report.write_bytes("\n".join([*remarks_of(result, part.parent), diff_of(result, tree)]).encode("latin-1"))
    program = result.program
    return Outcome(name, len(result.moved), [why.text for _, why in result.left],
                   {source.path: text for source, text in result.texts.items()},
                   [each.path for each in program.sources if each.path.suffix == ".c" and
                    program.units[each] == [each] and program.closure(each) & result.texts.keys()])


def kind_of(reason: str) -> str:
    reason = re.sub(r"^.* stays: |, by \w+$", "", reason)
    return re.sub(r"\b\w+\(\)|(?<=those of )\w+|^\w+(?= is declared)|(?<=know )\w+|(?<=from ).*", "...", reason)


def count(outcomes: list[Outcome], title: str) -> None:
    whole = sum(not each.reasons for each in outcomes)
    partly = sum(bool(each.reasons and each.moved) for each in outcomes)
    print(f"{title}: {len(outcomes)} parts; {whole} move wholly, {partly} partly, {len(outcomes) - whole - partly} not at all")
    for reason, parts in Counter(kind for each in outcomes for kind in set(map(kind_of, each.reasons))).most_common(8):
        print(f"{parts:7}  {reason}")


class Compiler:
    """Checks syntax and types, with the flags that kbuild gives a file, in a copy of its folders."""

    def __init__(self, tree: Path, build: Path, output: Path) -> None:
        self.tree, self.build, self.output = tree, build, output

    def commands(self, units: set[Path]) -> dict[Path, list[str]]:
        """kbuild knows no command for a file that this configuration does not build."""
        targets = [str(unit.relative_to(self.tree).with_suffix(".o")) for unit in sorted(units)]
        plan = subprocess.run(["make", "-n", "-k", "-C", self.build, "V=1", *targets], capture_output=True, text=True,
                              check=False).stdout
        # Each command is also there in quotes, to be shown and to be saved.
        lines = re.findall(r"gcc -Wp,-MMD\S* (.*?) -c -o \S+ (\S+\.c)", plan)
        return {Path(file): ["gcc", "-fsyntax-only", *shlex.split(flags)]
                for flags, file in lines if Path(file) in units and "'\\''" not in flags}

    def complaints(self, command: list[str], unit: Path) -> set[str]:
        done = subprocess.run([*command, f"-I{INCLUDE}", unit], cwd=self.build, capture_output=True, text=True,
                              errors="replace", check=False)
        return {f"{Path(file).name}: {text}" for file, text in
                re.findall(r"^(\S+?):\d+:\d+: ((?:warning|(?:fatal )?error): .*)", done.stderr, re.M)}

    def check(self, outcome: Outcome, commands: dict[Path, list[str]]) -> tuple[int, list[str]]:
        """Returns how many files were compiled, and what is new in the complaints."""
        copy = self.output / "copies" / outcome.name.replace("/", "_")
        for path, text in outcome.texts.items():
            self.link_down_to(copy, path.parent)
            (copy / path.relative_to(self.tree)).unlink()
            (copy / path.relative_to(self.tree)).write_bytes(text.encode("latin-1"))
        units, new = [unit for unit in outcome.units if unit in commands], []
        for unit in units:
            self.link_down_to(copy, unit.parent)
            moved = [word.replace(str(self.tree), str(copy)) for word in commands[unit]]
            if found := self.complaints(moved, copy / unit.relative_to(self.tree)):
                new += sorted(found - self.complaints(commands[unit], unit))
        subprocess.run(["rm", "-rf", copy], check=True)
        return len(units), new

    def link_down_to(self, copy: Path, folder: Path) -> None:
        """Make that folder and those above it real ones, with a link to each thing in them."""
        for each in reversed([folder, *(above for above in folder.parents if above == self.tree or self.tree in above.parents)]):
            real = copy / each.relative_to(self.tree)
            if real.is_symlink() or not real.exists():
                real.unlink(missing_ok=True)
                real.mkdir(parents=True)
                for entry in each.iterdir():
                    (real / entry.name).symlink_to(entry)


def compile_all(outcomes: list[Outcome], compiler: Compiler) -> bool:
    commands = compiler.commands({unit for each in outcomes for unit in each.units})
    print(f"compiling {len(commands)} files", flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        checks = list(threads.map(lambda each: compiler.check(each, commands), outcomes))
    for outcome, (_, new) in zip(outcomes, checks):
        for complaint in new[:3]:
            print(f"{outcome.name}: {complaint}")
    print(f"{sum(files for files, _ in checks)} files of {sum(bool(files) for files, _ in checks)} parts compiled; "
          f"{sum(bool(new) for _, new in checks)} parts have a new warning or error")
    return any(files for files, _ in checks) and not any(new for _, new in checks)


def main(tree: Path, output: Path, build: Path | None = None) -> int:
    (output / "parts").mkdir(parents=True, exist_ok=True)
    parts = find_parts(tree)
    # The files that have been read stay, and looking through them again would be half of the time.
    gc.disable()
    with ProcessPoolExecutor() as processes:
        results = processes.map(partial(run_part, tree=tree, output=output), parts, parts.values(), chunksize=8)
        outcomes = [each for each in results if each.moved or each.reasons]
    count([each for each in outcomes if each.name.startswith("drivers/")], "drivers/")
    count(outcomes, "the whole tree")
    return 0 if not build or compile_all(outcomes, Compiler(tree, build, output)) else 1


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    sys.exit(main(*(Path(word).resolve() for word in sys.argv[1:])))
