# SPDX-License-Identifier: GPL-2.0-only
"""A pool is all the handles that are assigned to one another, since they must keep one type.

It can move only if every mention of every handle is understood.
"""
from __future__ import annotations

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Iterator

from .declarations import Declaration, Kind, declarations_of
from .flow import Flow, How, Node, Use, nodes_of
from .program import is_cast, named_type
from .source import Call, Source, Span, inside

KERNEL_CALL = re.compile(r"(dmam?_pool|kmem_cache|mempool)_\w+|KMEM_CACHE\w*")
CREATION = re.compile(r"(dmam?_pool|kmem_cache|mempool)_create\w*|KMEM_CACHE\w*|mempool_init(_\w+)?")
HANDLE_TYPES = {"struct dma_pool", "struct kmem_cache", "struct mempool", "struct mempool_s", "mempool_t"}
ALLOCS = {"dma_pool_alloc", "dma_pool_zalloc", "kmem_cache_alloc", "kmem_cache_zalloc",
          "kmem_cache_alloc_node", "kmem_cache_alloc_bulk", "mempool_alloc"}
FREES = {"dma_pool_free": 1, "kmem_cache_free": 1, "kmem_cache_free_bulk": 2, "mempool_free": 0}
OTHERS = {"dma_pool_destroy", "dmam_pool_destroy", "kmem_cache_destroy", "mempool_destroy", "mempool_exit",
          "mempool_initialized", "kmem_cache_shrink", "kmem_cache_size"}
ON_AN_LRU = {"alloc_inode_sb", "kmem_cache_alloc_lru"}


class Backing(Enum):
    DMA = auto()
    SLAB = auto()
    SLAB_RESERVE = auto()
    KMALLOC_RESERVE = auto()
    PAGE_RESERVE = auto()


MEMPOOL_BACKINGS = {
    Backing.SLAB_RESERVE: ("slab", "mempool_alloc_slab", "mempool_free_slab"),
    Backing.KMALLOC_RESERVE: ("kmalloc", "mempool_kmalloc", "mempool_kfree"),
    Backing.PAGE_RESERVE: ("page", "mempool_alloc_pages", "mempool_free_pages"),
}


@dataclass
class Creation:
    """A call that makes a pool. The last five are a mempool's arguments."""
    call: Call
    backing: Backing | None = None
    objection: str = ""
    embedded: Span | None = None
    count: Span | None = None
    data: Span | None = None
    gfp: Span | None = None
    node: Span | None = None


@dataclass
class Remark:
    source: Source
    at: int
    text: str


@dataclass(eq=False)
class Pool:
    nodes: dict[Node, None] = field(default_factory=dict)   # in the order found
    creations: list[Creation] = field(default_factory=list)
    calls: dict[Call, None] = field(default_factory=dict)
    declarations: list[Declaration] = field(default_factory=list)
    casts: set[Span] = field(default_factory=set)
    ampersands: set[tuple[Source, int]] = field(default_factory=set)    # before an embedded mempool
    heap_frees: list[Call] = field(default_factory=list)                # of its objects, to convert
    caches: list[Pool] = field(default_factory=list)                    # that a mempool draws on
    ties: list[Pool] = field(default_factory=list)                      # that move with it or not at all
    objections: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)

    @property
    def backing(self) -> Backing | None:
        return self.creations[0].backing if self.creations else None

    @property
    def names(self) -> list[str]:
        lasting = [found.name for found in self.declarations if found.kind in (Kind.GLOBAL, Kind.FIELD)]
        names = lasting or [node.place.name for node in self.nodes if node.place.kind is not Kind.PARAMETER]
        return sorted(set(names)) or [f"the pool of this {self.creations[0].call.name}()"]

    @property
    def sources(self) -> set[Source]:
        return {each.source for each in [*self.calls, *(creation.call for creation in self.creations)]}

    def object(self, where: Span | Call | Declaration, text: str) -> None:
        self.objections.append(Remark(where.source, where.start if isinstance(where, Span) else where.at, text))

    def note(self, where: Call, text: str) -> None:
        self.notes.append(Remark(where.source, where.at, text))

    def calls_among(self, names: set[str] | dict[str, int]) -> list[Call]:
        return [call for call in self.calls if call.name in names]


def read_mempool(call: Call) -> Creation:
    given = list(call.arguments)
    made = Creation(call, objection="its memory comes from functions of the driver's own")
    made.embedded = given.pop(0) if call.name.startswith("mempool_init") and given else None
    for backing, (short, alloc, free) in MEMPOOL_BACKINGS.items():
        if call.name.endswith(f"_{short}_pool") and len(given) == 2:
            made.backing, made.count, made.data = backing, given[0], given[1]
        elif len(given) in (4, 6) and (given[1].words[-1:], given[2].words[-1:]) == ([alloc], [free]):
            made.backing, made.count, made.data = backing, given[0], given[3]
            made.gfp, made.node = (given[4], given[5]) if len(given) == 6 else (None, None)
    made.objection = "" if made.backing else made.objection
    return made


def read_creation(call: Call) -> Creation:
    form = (call.name, len(call.arguments))
    if call.name.startswith("mempool"):
        return read_mempool(call)
    if form in (("dma_pool_create", 5), ("dmam_pool_create", 5), ("dma_pool_create_node", 6)):
        return Creation(call, Backing.DMA)
    if form in (("kmem_cache_create", 5), ("KMEM_CACHE", 2)):
        return Creation(call, Backing.SLAB)
    if "usercopy" in call.name.lower():
        return Creation(call, objection="it has a usercopy window")
    return Creation(call, objection="it is made with a struct kmem_cache_args")


class Survey:
    def __init__(self, flow: Flow) -> None:
        self.flow, self.program = flow, flow.program
        self.pools: list[Pool] = []
        self.by_node: dict[Node, Pool] = {}
        self.by_call: dict[Call, Pool] = {}
        own = sorted(self.program.own, key=lambda source: source.path)
        for call in sorted(self.program.calls_matching(CREATION, own), key=lambda call: (call.source.path, call.at)):
            if call not in self.by_call and not self.program.lookup(call.source, call.at):
                self.add_creation(self.new_pool(), call)
        # The list grows by the pools that are tied to these.
        for pool in self.pools:
            self.tie_to_caches(pool)
        for pool in self.pools:
            self.judge(pool)

    def new_pool(self) -> Pool:
        self.pools.append(Pool())
        return self.pools[-1]

    def pool_at(self, node: Node) -> Pool:
        if node not in self.by_node:
            self.add_node(self.new_pool(), node)
        return self.by_node[node]

    def add_creation(self, pool: Pool, call: Call) -> None:
        if call in self.by_call:
            return
        self.by_call[call] = pool
        made = read_creation(call)
        pool.creations.append(made)
        if made.objection:
            pool.object(call, made.objection)
        if made.embedded:
            self.add_value(pool, made.embedded, 0)
        for use in self.flow.follow(call.span, 0) if not call.name.startswith("mempool_init") else ():
            self.add_use(pool, use)

    def add_value(self, pool: Pool, span: Span, levels: int) -> None:
        value = self.program.value(span)
        if value.call and CREATION.fullmatch(value.call.name):
            self.add_creation(pool, value.call)
        elif value.places:
            self.add_nodes(pool, span, nodes_of(value, levels))
        elif span.words not in (["NULL"], ["0"]) and not (value.call and (value.call.name == "ERR_PTR" or levels > 0)):
            pool.object(span, f"it comes from {''.join(span.words)[:40]}")

    def add_nodes(self, pool: Pool, span: Span, nodes: list[Node]) -> None:
        """Of the fields that an untyped expression may mean, only those that can hold a handle."""
        if len(nodes) > 1:
            nodes = [node for node in nodes if any(
                found.type.base in HANDLE_TYPES for found in self.program.declarations(node.place))] or nodes
        for node in nodes:
            declared = self.program.declarations(node.place)
            if not declared:
                pool.object(span, f"{node.place.name} is declared outside these files")
            elif all(found.type == ("bool", 0) for found in declared) or (
                    not any(found.type.base for found in declared) and not self.flow.uses(node)):
                # A truth value, or the parameter of a macro that only tests it.
                continue
            elif not -1 <= node.levels <= 3:
                pool.object(span, "its address is taken in a way that cannot be followed")
            else:
                self.add_node(pool, node)

    def add_node(self, pool: Pool, node: Node) -> None:
        if node in self.by_node:
            if self.by_node[node] is not pool:
                self.tie(pool, self.by_node[node])
            return
        self.by_node[node] = pool
        pool.nodes[node] = None
        if not all([self.add_declaration(pool, found, node) for found in self.program.declarations(node.place)]):
            return
        for use in self.flow.uses(node):
            self.add_use(pool, use)
        for span, levels in self.flow.origins(node):
            self.add_value(pool, span, levels)
        for span, _ in self.flow.sources_of(node):
            self.add_casts(pool, span)

    def add_declaration(self, pool: Pool, found: Declaration, node: Node) -> bool:
        if found.type.base not in HANDLE_TYPES | {"void", ""} or (
                found.type.base and found.type.depth != node.levels + 1):
            pool.object(found, f"it is kept in {found.name or 'a parameter'}, which is no handle")
            return False
        pool.declarations.append(found)
        return True

    def add_casts(self, pool: Pool, span: Span) -> None:
        for at in range(span.start, span.end):
            is_one = span.source.words[at] == "(" and is_cast(span.source, at)
            base = named_type(inside(span.source, at)).base if is_one else "void"
            if base in HANDLE_TYPES:
                pool.casts.add(inside(span.source, at))
            elif base != "void" and at == span.start:
                pool.object(span, f"it is cast to {base}")

    def add_use(self, pool: Pool, use: Use) -> None:
        self.add_casts(pool, use.span)
        if use.how is How.STORED:
            self.add_nodes(pool, use.span, use.nodes)
        elif use.how is How.PASSED and use.call:
            self.add_call(pool, use.call, use)
        elif use.how is not How.WRITTEN:
            pool.object(use.span, "the driver looks inside it" if use.how is How.OPENED else
                        "it is used in a way that cannot be followed")

    def add_call(self, pool: Pool, call: Call, use: Use) -> None:
        made = read_creation(call) if CREATION.fullmatch(call.name) else None
        is_handle = use.levels == 0 and use.number == (call.name == "mempool_free")
        if made and made.embedded and use.number == 0:
            self.add_creation(pool, call)
        elif made and made.backing is Backing.SLAB_RESERVE and made.data and made.data.start == use.span.start:
            if call not in self.by_call:
                self.add_creation(self.new_pool(), call)
        elif is_handle and call.name in {*ALLOCS, *FREES, *OTHERS}:
            pool.calls[call] = None
            self.by_call.setdefault(call, pool)
        elif call.name.startswith("EXPORT_SYMBOL"):
            pool.object(call, "it is exported")
        elif call.name in ON_AN_LRU:
            pool.object(call, "its objects are on an LRU")
        elif use.levels <= 0 or call.name not in ("kfree", "kvfree", "memset"):
            pool.object(call, f"{call.name}() has no counterpart" if KERNEL_CALL.fullmatch(call.name) and is_handle
                        else f"it is passed to {call.name}()" if call.name.isidentifier()
                        else "it is passed to a function through a pointer")

    @staticmethod
    def tie(one: Pool, other: Pool) -> None:
        one.ties.append(other)
        other.ties.append(one)

    def tie_to_caches(self, pool: Pool) -> None:
        for made in pool.creations:
            if made.backing is not Backing.SLAB_RESERVE or not made.data:
                continue
            nodes = [node for node in nodes_of(self.program.value(made.data), 0) if self.program.declarations(node.place)]
            if not nodes:
                pool.object(made.data, "its cache is declared outside these files")
            for cache in map(self.pool_at, nodes):
                pool.caches.append(cache)
                self.tie(pool, cache)
        for sibling in (each for found in pool.declarations if found.type.base != "void" for each in found.siblings):
            self.tie(pool, self.pool_at(Node(self.program.place_of(sibling), sibling.type.depth - 1)))

    def judge(self, pool: Pool) -> None:
        if pool.declarations and not pool.creations and pool.calls:
            pool.object(pool.declarations[0], "it is not created in these files")
        if len({made.backing is Backing.PAGE_RESERVE for made in pool.creations}) > 1:
            pool.object(pool.creations[0].call, "it is sometimes a pool of pages, and sometimes not")
        for call in pool.calls_among({"kmem_cache_shrink"}):
            if call.source.words[call.at - 1] not in (";", "{", "}", ")", "else"):
                pool.object(call, "the result of kmem_cache_shrink() is used")
        for node in pool.nodes:
            for where, why in self.exposures(pool, node):
                pool.object(where, why)
            if any(found.type.base in HANDLE_TYPES and not found.stars and found.kind is not Kind.PARAMETER
                   for found in self.program.declarations(node.place)):
                self.judge_embedded(pool, node)
        for call in [*(made.call for made in pool.creations if made.embedded), *pool.calls_among({"mempool_exit"})]:
            if (call.source, call.arguments[0].start) not in pool.ampersands:
                pool.object(call, f"{call.name}() gets it through a pointer")
            pool.ampersands.discard((call.source, call.arguments[0].start))

    def exposures(self, pool: Pool, node: Node) -> Iterator[tuple[Span | Declaration, str]]:
        """The ways in which code that is not in these files could reach a handle."""
        place, declared = node.place, self.program.declarations(node.place)
        if place.kind in (Kind.PARAMETER, Kind.RESULT):
            if not self.flow.definitions(place):
                yield declared[0], f"{place.name}() is not in these files"
            for span in self.flow.other_mentions(place):
                yield span, f"it passes through {place.name}(), which other code may call"
        for source in self.program.sources_with("define") if place.kind in (Kind.GLOBAL, Kind.FIELD) else ():
            if "##" in source.text and source in self.program.related(declared[0].source):
                yield from self.pastings(source, place.name)
        if place.scope or place.kind is Kind.FIELD or "static" in declared[0].qualifiers:
            return
        if any(self.program.is_in_kernels_headers(place.name, found.source) for found in declared):
            yield declared[0], f"the kernel's headers know {place.name}"
        elif place.kind is Kind.GLOBAL and not self.program.tree and not any(
                "extern" in found.qualifiers for found in declared) and (
                not pool.calls_among(ALLOCS) and not any(pool in other.caches for other in self.pools) or
                any(not self.program.named(place.name, span.source) for span in self.flow.mentions(place))):
            yield declared[0], f"a header outside these files seems to declare {place.name}"

    @staticmethod
    def pastings(source: Source, name: str) -> Iterator[tuple[Span, str]]:
        for at in source.index.get("##", []):
            left, right = source.words[at - 1], source.words[at + 1]
            macro = declarations_of(source).function_at(at)
            if (name.startswith(left) or name.endswith(right)) and macro and macro.body and \
                    any(map(KERNEL_CALL.fullmatch, macro.body.words)):
                yield Span(source, at, at + 1), f"a macro may paste the name {name} together"

    def judge_embedded(self, pool: Pool, node: Node) -> None:
        """It becomes a pointer, which is set later. So nothing may keep its address from before."""
        for use in self.flow.uses(node):
            is_kept = any(each.place.kind in (Kind.FIELD, Kind.GLOBAL) for each in use.nodes)
            words = use.span.source.words
            ampersands = [at for at in range(use.span.start, use.span.end)
                          if words[at] == "&" and words[at - 1] in ("(", ",", "?", ":", "=", "return", "#{")]
            if use.levels or is_kept or not ampersands or any(
                    words[at + 1] != "(" and not words[at + 1].isidentifier() for at in ampersands):
                pool.object(use.span, "it is embedded, and is copied or its address is kept")
            pool.ampersands.update((use.span.source, at) for at in ampersands)
