#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Print the diff that moves a driver from dma_pool, kmem_cache and mempool to buddy.

usage: scripts/port.py FILE|FOLDER

The pools that are created there move, also in the files nearby that use them. Nothing is
changed; apply the diff with "patch -p1" in that folder, unless a line on standard error names
another. What is left alone and why, and what the author should know, goes there too.
"""
from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

from porting.driver import Port, port
from porting.pools import Remark
from porting.program import c_files


def diff_of(result: Port, base: Path) -> str:
    diff = b""
    for source, text in sorted(result.texts.items(), key=lambda item: item[0].path):
        name = source.path.relative_to(base)
        done = subprocess.run(["diff", "-u", f"--label=a/{name}", f"--label=b/{name}", source.path, "-"],
                              input=text.encode("latin-1"), stdout=subprocess.PIPE, check=False)
        if done.returncode > 1:
            sys.exit(f"port: cannot compare {source.path} with its new text")
        diff += done.stdout
    return diff.decode("latin-1")


def remarks_of(result: Port, folder: Path) -> list[str]:
    def line(kind: str, names: list[str], remark: Remark) -> str:
        return (f"{os.path.relpath(remark.source.path, folder)}:{remark.source.line(remark.at)}: "
                f"{kind}: {', '.join(names)}: {remark.text}")

    lines = [line("left alone", pool.names, why) for pool, why in result.left]
    lines += [line("note", pool.names, note) for pool in result.moved for note in pool.notes]
    if any(word.startswith("EXPORT_SYMBOL") for source in result.program.own if result.texts for word in source.vocabulary):
        lines.append("port: note: the versions of its symbols may change, so rebuild the modules that import them")
    return list(dict.fromkeys(lines))


def main(driver: Path) -> None:
    if not driver.exists():
        sys.exit(f"port: {driver}: no such file or folder")
    folder = driver.resolve() if driver.is_dir() else driver.parent.resolve()
    files = c_files(folder, "**/*.[ch]") if driver.is_dir() else [folder / driver.name]
    if not files:
        sys.exit(f"port: {driver} holds no C files")
    result = port(files, folder)
    base = Path(os.path.commonpath([folder, *(source.path.parent for source in result.texts)]))
    sys.stdout.buffer.write(diff_of(result, base).encode("latin-1"))
    for line in remarks_of(result, folder):
        print(line, file=sys.stderr)
    if base != folder:
        print(f"port: files outside {folder} change too, so apply the diff in {base}", file=sys.stderr)
    if not result.moved and not result.left:
        print(f"port: {driver} creates no dma_pool, kmem_cache or mempool", file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
