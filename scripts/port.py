#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Print the diff that moves a driver from dma_pool, kmem_cache and mempool to buddy.

usage: scripts/port.py FILE|FOLDER

A file comes with the files beside it that it includes. Nothing is changed; apply the
diff with "patch -p1" in that folder. What is left alone, and why, goes to standard error.
"""
from __future__ import annotations

import difflib
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from port_survey import Fate, Survey

PATCH = Path(__file__).resolve().parent / "buddy.cocci"
# Before a word, keeps the semantic patch from knowing it.
HIDDEN = "buddy_port_hidden_"
LOCAL_INCLUDE = re.compile(r'^\s*#\s*include\s*"([^"]+)"', re.M)


def read(path: Path) -> str:
    """Latin-1 passes every byte through."""
    return path.read_bytes().decode("latin-1")


def gather(driver: Path) -> tuple[Path, dict[str, str]]:
    if driver.is_dir():
        return driver, {str(path.relative_to(driver)): read(path)
                        for path in sorted(driver.rglob("*.[ch]")) if not path.name.endswith(".mod.c")}
    sources, waiting = {}, [driver.name]
    while waiting:
        name = waiting.pop()
        if name not in sources and ".." not in name and (driver.parent / name).is_file():
            sources[name] = read(driver.parent / name)
            waiting += LOCAL_INCLUDE.findall(sources[name])
    return driver.parent, sources


def object_to_shared_headers(fates: list[Fate], folder: Path, sources: dict[str, str]) -> None:
    for path in sorted(folder.glob("*.c")):
        text = "" if path.name in sources else read(path)
        included = set(LOCAL_INCLUDE.findall(text))
        for fate in fates:
            token = next((token for token in fate.tokens if token.file in included), None)
            if token and any(re.search(rf"\b{re.escape(name)}\b", text) for name in fate.names):
                fate.objections.append((token, f"{path.name} may use it too; port the whole folder"))


def convert(sources: dict[str, str], fates: list[Fate]) -> dict[str, str]:
    texts = {token.file: sources[token.file] for fate in fates if not fate.objections
             for token in fate.tokens}
    hidden = [token for fate in fates if fate.objections for token in fate.tokens if token.file in texts]
    for token in sorted(hidden, key=lambda token: -token.offset):
        texts[token.file] = texts[token.file][:token.offset] + HIDDEN + texts[token.file][token.offset:]
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in texts.items():
            # As a .c file, because Coccinelle skips headers.
            path = Path(scratch) / "driver.c"
            path.write_bytes(text.encode("latin-1"))
            done = subprocess.run(["spatch", "--very-quiet", "--python", "/usr/bin/python3", "--no-includes",
                                   "--no-show-diff", "--in-place", "--max-width", "100", "--sp-file",
                                   PATCH, path], capture_output=True, text=True, errors="replace",
                                  check=False)
            if done.returncode:
                sys.exit(f"port: Coccinelle failed on {name}:\n{done.stderr}")
            texts[name] = read(path)
    return texts


def object_to_leftovers(sources: dict[str, str], texts: dict[str, str], fates: list[Fate]) -> bool:
    """Coccinelle cannot read all C. Returns whether it has missed something."""
    found = False
    for name, text in texts.items():
        for word in {token.text for token in Survey({name: text}).kernel_words()}:
            suspects = [(fate, token) for fate in fates if not fate.objections
                        for token in fate.tokens if (token.file, token.text) == (name, word)]
            unchanged = [(fate, token) for fate, token in suspects
                         if sources[name].split("\n")[token.line - 1] in text.split("\n")]
            for fate, token in unchanged or suspects:
                fate.objections.append((token, "Coccinelle cannot convert this line"))
                found = True
    return found


def respaced(text: str) -> str:
    """Coccinelle writes initializers without their spaces."""
    return re.sub(r"struct buddy_cache_args\)\{.*?\}",
                  lambda match: re.sub(r"(\.\w+)=", r"\1 = ", match[0]), text, flags=re.S)


def with_include(text: str) -> str:
    """After the first run of includes. A file with none is included by another."""
    includes = re.search(r"(^#\s*include\b.*\n\n*)*^#\s*include\b.*\n", text, re.M)
    if not includes or "<buddy.h>" in text:
        return text
    return f"{text[:includes.end()]}#include <buddy.h>\n{text[includes.end():]}"


def main(driver: Path) -> None:
    if not driver.exists():
        sys.exit(f"port: {driver}: no such file or folder")
    folder, sources = gather(driver)
    if not sources:
        sys.exit(f"port: {driver} holds no C files")
    fates = Survey(sources).fates()
    object_to_shared_headers(fates, folder, sources)
    while object_to_leftovers(sources, texts := convert(sources, fates), fates):
        pass

    for name, text in sorted(texts.items()):
        diff = difflib.unified_diff(re.findall(r".*\n|.+", sources[name]),
                                    re.findall(r".*\n|.+", with_include(respaced(text.replace(HIDDEN, "")))),
                                    f"a/{name}", f"b/{name}")
        sys.stdout.buffer.write("".join(line if line.endswith("\n") else
                                        f"{line}\n\\ No newline at end of file\n"
                                        for line in diff).encode("latin-1"))
    for fate in (fate for fate in fates if fate.objections):
        token, why = fate.objections[0]
        print(f"{token.file}:{token.line}: left alone: {', '.join(sorted(fate.names))}: {why}",
              file=sys.stderr)
    if not fates:
        print(f"port: {driver} uses no dma_pool, kmem_cache or mempool", file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
