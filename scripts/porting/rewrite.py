# SPDX-License-Identifier: GPL-2.0-only
"""The new text of a file. Only the kernel's calls and the handles' types change."""
from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Union

from .declarations import Declaration, Kind
from .flow import alternatives
from .pools import HANDLE_TYPES, Backing, Creation, Pool
from .source import COMMENT, GUARD, Call, Source, Span

WIDTH = 100
HANDLE = "struct buddy_cache"
# These keep their arguments.
RENAMED = {
    "dma_pool_create": "buddy_dma_cache_create",
    "dma_pool_create_node": "buddy_dma_cache_create_node",
    "dmam_pool_create": "devm_buddy_dma_cache_create",
    "dma_pool_alloc": "buddy_cache_alloc_dma",
    "dma_pool_zalloc": "buddy_cache_zalloc_dma",
    "dma_pool_free": "buddy_cache_free_dma",
    "dma_pool_destroy": "buddy_cache_destroy",
    "dmam_pool_destroy": "devm_buddy_dma_cache_destroy",
    "kmem_cache_create": "buddy_cache_create_slab",
    "KMEM_CACHE": "BUDDY_CACHE",
    "mempool_alloc": "buddy_cache_alloc",
    "mempool_destroy": "buddy_cache_destroy",
    "mempool_exit": "buddy_cache_exit",
    "mempool_initialized": "!!",
}


@dataclass
class NewCall:
    name: str
    arguments: list[Argument]


# New text, old text with the changes inside it, or a call.
Argument = Union[str, Span, NewCall]


def new_mempool(made: Creation, name: str) -> NewCall:
    assert made.count and made.data
    if made.backing is Backing.SLAB_RESERVE:
        operands = list(alternatives(made.data))
        model = operands[0] if len(operands) == 1 else made.data
        return NewCall("buddy_cache_create_like_node", [model, made.count, made.node]) if made.node else \
            NewCall("buddy_cache_create_like", [model, made.count])
    # The general forms pass a number as a pointer.
    size: Argument = made.data if made.call.name.endswith("_pool") else \
        made.data.part(made.data.start + 4, made.data.end) if made.data.words[:4] == ["(", "void", "*", ")"] else \
        "0" if made.data.words == ["NULL"] else NewCall("(size_t)", [made.data])
    return NewCall("buddy_cache_create_pages" if made.backing is Backing.PAGE_RESERVE else "buddy_cache_create_kmalloc",
                   [f'KBUILD_MODNAME "-{name}"', size, made.count, made.node or "NUMA_NO_NODE"])


def new_creation(made: Creation, name: str) -> NewCall:
    """The driver may test its handle for NULL anywhere, so no ERR_PTR() gets into that."""
    call = new_mempool(made, name) if made.count else NewCall(RENAMED[made.call.name], list(made.call.arguments))
    return NewCall("buddy_cache_init", [made.embedded, call]) if made.embedded else \
        NewCall("buddy_cache_or_null", [call])


def new_call(pool: Pool, call: Call) -> NewCall:
    of_pages = "_page" * (pool.backing is Backing.PAGE_RESERVE)
    if call.name == "mempool_free":
        return NewCall(f"buddy_cache_free{of_pages}", [call.arguments[1], call.arguments[0]])
    name = RENAMED.get(call.name) or call.name.replace("kmem_", "buddy_")
    return NewCall(name + of_pages * (call.name == "mempool_alloc"), list(call.arguments))


def columns(line: str) -> int:
    return len(line.expandtabs())


def last_line(text: str) -> str:
    return text[text.rfind("\n") + 1:]


def blank(width: int) -> str:
    return "\t" * (width // 8) + " " * (width % 8)


@dataclass
class Rewrite:
    """The changes to one file."""
    source: Source
    calls: dict[int, NewCall] = field(default_factory=dict)         # by the token of the old name
    types: dict[int, Span] = field(default_factory=dict)
    prefixes: dict[int, str] = field(default_factory=dict)
    dropped: set[int] = field(default_factory=set)

    def start_of(self, at: int) -> int:
        return self.source.tokens.offsets[at]

    def end_of(self, at: int) -> int:
        return self.start_of(at) + len(self.source.words[at])

    def retype(self, found: Declaration) -> None:
        self.types[found.base.start] = found.base
        if not found.stars and found.kind is not Kind.PARAMETER:
            self.prefixes[found.at] = "*"

    def changed(self) -> list[int]:
        return sorted({*self.calls, *self.types, *self.prefixes, *self.dropped}, key=self.start_of)

    def render(self, start: int, end: int, line: str) -> str:
        """The text between two offsets, which is to follow @line."""
        text, out = self.source.text, ""
        for at in self.changed():
            if not start <= self.start_of(at) < end:
                continue
            out += text[start:self.start_of(at)] + self.prefixes.get(at, "")
            start = self.end_of(at) if at in self.dropped else self.start_of(at)
            if at in self.types:
                start = self.end_of(self.types[at].end - 1)
                gap = re.match(r"[ \t]*", text[start:start + WIDTH])[0]  # type: ignore[index]
                out += HANDLE + self.realigned(gap, last_line(text[:start]), last_line(line + out) + HANDLE)
                start += len(gap)
            elif at in self.calls:
                out += self.lay_out(self.calls[at], Call(self.source, at), last_line(line + out))
                start = self.end_of(self.source.partner(at + 1))
        return out + text[start:end]

    @staticmethod
    def realigned(gap: str, old: str, new: str) -> str:
        """Names that stood in a column still do, if there is room."""
        if len(gap) < 2 and gap != "\t":
            return gap
        wanted = columns(old + gap)
        tabs = wanted // 8 - columns(new) // 8 if "\t" in gap else 0
        return "\t" * max(tabs, 0) + " " * (wanted - columns(new + "\t" * max(tabs, 0))) or " "

    def piece(self, argument: Argument, old: Call, line: str) -> str:
        if isinstance(argument, NewCall):
            return self.lay_out(argument, old, line)
        if isinstance(argument, Span):
            return self.render(self.start_of(argument.start), self.end_of(argument.end - 1), line)
        return argument

    def gaps(self, old: Call) -> list[str]:
        """The text around the old arguments."""
        ends = [self.end_of(old.at + 1), *(self.end_of(each.end - 1) for each in old.arguments)]
        starts = [*(self.start_of(each.start) for each in old.arguments), self.start_of(old.span.end - 1)]
        return [self.source.text[a:b] for a, b in zip(ends, starts)]

    def lay_out(self, new: NewCall, old: Call, line: str) -> str:
        """Comments and a macro's line ends stay where they were. Other calls are filled anew."""
        gaps, out = self.gaps(old), new.name + "("
        is_innermost = not any(isinstance(each, NewCall) for each in new.arguments)
        if is_innermost and len(new.arguments) == len(old.arguments) and re.search(r"[^\s,]", "".join(gaps)):
            for gap, argument in zip(gaps, new.arguments):
                out += gap + self.piece(argument, old, last_line(line + out + gap))
            return out + gaps[-1] + ")"
        indent = columns(line + out)
        if indent > WIDTH * 0.6 or not is_innermost:
            indent = columns(re.match(r"\s*", line)[0]) + 8 * (1 + is_innermost)  # type: ignore[index]
        for number, argument in enumerate(new.arguments):
            out += "," * bool(number)
            text = " " * bool(number) + self.piece(argument, old, last_line(line + out))
            first_line = text.split("\n")[0]
            was_broken = "\n" in text if isinstance(argument, NewCall) else \
                len(new.arguments) == len(old.arguments) and "\n" in gaps[number]
            if not self.source.in_macro(old.at) and (number or isinstance(argument, NewCall)) and (
                    was_broken or columns(last_line(line + out) + first_line) > WIDTH - 3):
                text = "\n" + blank(indent) + self.piece(argument, old, blank(indent))
            out += text
        return out + ")"

    def place_for_include(self) -> int:
        """After the first run of includes that is under no condition, and before any change."""
        text, first_change = self.source.text, self.start_of(self.changed()[0])
        guard = GUARD.match(text)
        outermost = [each for each in self.source.tokens.directives if each.depth == bool(guard)]
        first = next((each for each in self.source.tokens.directives if each.name == "include"), None)
        run = [each for each in outermost if first and first.start <= each.start and each.end < first_change and
               each.name in ("include", "endif")]
        if not run:
            comments = re.match(rf"(?:\s*(?:{COMMENT})[ \t]*\n)*", text, re.S)
            return guard.end() if guard else comments.end() if comments else 0
        last = run[0]
        for each in run[1:]:
            if each.name != "include" or text[last.end:each.start].strip() or '"' in text[each.start:each.end]:
                break
            last = each
        return last.end + 1

    def text(self) -> str:
        if ("<", "buddy.h") in self.source.includes:
            return self.render(0, len(self.source.text), "")
        place = self.place_for_include()
        return self.source.text[:place] + "#include <buddy.h>\n" + self.render(place, len(self.source.text), "")


def rewrite(pools: list[Pool]) -> dict[Source, str]:
    files: dict[Source, Rewrite] = {}

    def of(source: Source) -> Rewrite:
        return files.setdefault(source, Rewrite(source))

    for pool in pools:
        for found in (each for each in pool.declarations if each.type.base in HANDLE_TYPES):
            of(found.source).retype(found)
        for cast in pool.casts:
            words = [at for at in range(cast.start, cast.end) if cast.source.words[at] not in ("const", "*")]
            of(cast.source).types[words[0]] = cast.part(words[0], words[-1] + 1)
        for source, at in pool.ampersands:
            of(source).dropped.add(at)
        for made in pool.creations:
            of(made.call.source).calls[made.call.at] = new_creation(made, pool.names[0])
        for call in pool.calls:
            of(call.source).calls[call.at] = new_call(pool, call)
        for call in pool.heap_frees:
            name = "buddy_cache_free_rcu_head" if len(call.arguments) == 2 else "buddy_cache_free"
            of(call.source).calls[call.at] = NewCall(name, [pool.names[0], *call.arguments])
    return {source: changes.text() for source, changes in files.items()}
