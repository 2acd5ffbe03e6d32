# SPDX-License-Identifier: GPL-2.0-only
"""Which of a driver's pools and caches can move to buddy.

A handle is a variable, field or function of one of the kernel's three types. Handles
that are assigned to each other have one fate, since they must keep one type.
"""
from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Iterator

TOKEN = re.compile(r"""/\*.*?\*/|//[^\n]*|^[ \t]*\#[ \t]*include[^\n]*|\\\n
    |(?P<word>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\w+|->|[=!<>]=|&&|\|\||\S)""", re.S | re.M | re.X)
KERNEL_CALL = re.compile(r"(dmam?_pool|kmem_cache|mempool)_\w+|KMEM_CACHE\w*")
CREATES = {"dma_pool_create", "dma_pool_create_node", "dmam_pool_create", "kmem_cache_create",
           "KMEM_CACHE", "mempool_create", "mempool_create_node", "mempool_create_slab_pool",
           "mempool_create_kmalloc_pool"}
ALLOCS = {"dma_pool_alloc", "dma_pool_zalloc", "kmem_cache_alloc", "kmem_cache_zalloc",
          "kmem_cache_alloc_node", "mempool_alloc"}
FREES = {"dma_pool_free", "kmem_cache_free", "mempool_free"}
DESTROYS = {"dma_pool_destroy", "kmem_cache_destroy", "mempool_destroy"}
HEAP_CALLS = {"kfree", "kvfree", "kfree_sensitive", "kfree_rcu", "kvfree_rcu", "krealloc", "ksize"}
# These look at a pointer's value alone.
HARMLESS = re.compile(r"if|while|return|sizeof|(un)?likely|IS_ERR\w*|PTR_ERR\w*|(WARN|BUG)\w*"
                      r"|(pr|dev|netdev)_\w+|printk|ARRAY_SIZE")
HARMLESS_FLAGS = {"0", "|", "(", ")", "SLAB_HWCACHE_ALIGN", "SLAB_RECLAIM_ACCOUNT", "SLAB_TEMPORARY",
                  "SLAB_MEM_SPREAD", "SLAB_POISON", "SLAB_RED_ZONE", "SLAB_NO_MERGE"}
ATTRIBUTES = {"*", "const", "__read_mostly", "__ro_after_init", "__init", "__rcu"}

Handle = tuple[str, str]    # its scope, which is "." for a field, and its name


@dataclass
class Token:
    text: str
    file: str
    offset: int
    line: int
    function: str = ""      # of which it is in the head or the body
    in_struct: bool = False


@dataclass
class Fate:
    """Of the handles that share one."""
    names: set[str] = field(default_factory=set)
    tokens: list[Token] = field(default_factory=list)     # the kernel's types and calls
    objections: list[tuple[Token, str]] = field(default_factory=list)


def tokenize(name: str, text: str) -> list[Token]:
    tokens, line, counted = [], 1, 0
    for match in TOKEN.finditer(text):
        if match["word"]:
            line += text.count("\n", counted, match.start())
            counted = match.start()
            tokens.append(Token(match["word"], name, counted, line))
    return [*tokens, Token(";", name, len(text), line)]


class Survey:
    def __init__(self, sources: dict[str, str]) -> None:
        self.tokens = [token for name, text in sources.items() for token in tokenize(name, text)]
        self.words = [token.text for token in self.tokens] + [";"] * 3
        self.partner: dict[int, int] = {}
        self.enclosing: list[int] = []
        self.leaders: dict[Handle, Handle] = {}
        self.declared: dict[Handle, list[int]] = defaultdict(list)
        self.parameters: dict[tuple[str, int], Handle] = {}
        self.uses: list[tuple[Handle, int]] = []
        self.objections: list[tuple[Handle, int, str]] = []
        self.pair_brackets()
        self.find_declarations()
        self.follow_handles()
        self.judge_calls()
        self.judge_objects()

    def pair_brackets(self) -> None:
        """Also tells each token where it stands."""
        open_ones: list[int] = []
        for i, word in enumerate(self.words[:len(self.tokens)]):
            # Conditional code may leave a bracket open, but not past the margin or the file.
            if i and self.tokens[i].file != self.tokens[i - 1].file:
                open_ones = []
            if word in ")]}" and open_ones:
                first = open_ones.pop()
                self.partner[first], self.partner[i] = i, first
                if word == "}":
                    self.mark_block(first, i, outermost=not open_ones)
                elif word == ")" and not open_ones and self.words[i + 1] == ";":
                    self.mark_function(first, i)
            self.enclosing.append(open_ones[-1] if open_ones else -1)
            if word in "([{":
                open_ones.append(i)

    def mark_function(self, head: int, last: int) -> None:
        for token in self.tokens[head:last]:
            token.function = self.words[head - 1]

    def mark_block(self, first: int, last: int, outermost: bool) -> None:
        if {"struct", "union"} & set(self.words[max(first - 2, 0):first]):
            for token in self.tokens[first:last]:
                token.in_struct = True
        elif outermost and self.words[first - 1] == ")":
            head = self.partner.get(first - 1, first)
            while self.words[head - 2] == ")" and self.words[head - 1].startswith("__"):
                head = self.partner[head - 2]
            self.mark_function(head, last)

    def arguments(self, bracket: int) -> list[range]:
        end = self.partner.get(bracket, bracket)
        cuts = [i for i in range(bracket, end) if self.words[i] == "," and self.enclosing[i] == bracket]
        return [range(a + 1, b) for a, b in zip([bracket, *cuts], [*cuts, end])]

    def argument_number(self, i: int) -> int:
        return next((n for n, span in enumerate(self.arguments(self.enclosing[i])) if i in span), 0)

    def type_at(self, i: int) -> bool:
        return self.words[i] == "mempool_t" or (
            self.words[i - 1] == "struct" and self.words[i] in ("dma_pool", "kmem_cache", "mempool"))

    def find_declarations(self) -> None:
        for i in filter(self.type_at, range(len(self.tokens))):
            at, bracket = i + 1, self.enclosing[i]
            in_list = bracket >= 0 and self.words[bracket] == "("
            while True:
                start = at
                while self.words[at] in ATTRIBUTES:
                    at += 1
                token = self.tokens[at]
                if self.words[at] == ";":
                    break
                handle = ("." if token.in_struct and not in_list else token.function, token.text)
                if not token.text.isidentifier():
                    handle = (f"{token.file}:{token.line}", "a cast or an unnamed parameter")
                self.declare(handle, i, at, pointer="*" in self.words[start:at])
                if in_list:
                    self.union(self.parameters.setdefault(
                        (self.words[bracket - 1], self.argument_number(i)), handle), handle)
                    break
                while self.words[at] not in ",;{" and at < len(self.tokens) - 1:
                    at = max(self.partner.get(at, at), at) + 1
                if self.words[at] != ",":
                    break
                at += 1

    def declare(self, handle: Handle, type_at: int, name_at: int, pointer: bool) -> None:
        for other, at in self.uses:
            if at == type_at:
                self.union(handle, other)
        self.declared[handle].append(name_at)
        self.uses.append((handle, type_at))
        if not pointer:
            self.objections.append((handle, name_at, "it is embedded, and no pointer"))

    def leader(self, handle: Handle) -> Handle:
        while self.leaders.setdefault(handle, handle) != handle:
            handle = self.leaders[handle]
        return handle

    def union(self, one: Handle, other: Handle) -> None:
        self.leaders[self.leader(one)] = self.leader(other)

    def handle_at(self, i: int) -> Handle | None:
        token = self.tokens[i]
        scopes = ["."] if self.words[i - 1] in ("->", ".") else [token.function, ""]
        return next(((s, token.text) for s in scopes if (s, token.text) in self.declared), None)

    def last_name(self, span: range) -> int:
        """What an expression comes to: b in a->b[i], f in f(x)."""
        i = span.stop - 1
        while i > span.start and self.words[i] in ")]":
            first = self.partner.get(i, i)
            i = first - 1 if first > span.start and self.words[first - 1] not in "()" else i - 1
        return i

    def target_of(self, i: int) -> int | None:
        """The name that the expression around token i is assigned to."""
        while i > 0 and self.words[i] not in ";{},=":
            i = self.partner[i] - 1 if self.words[i] in ")]" and i in self.partner else i - 1
        return self.last_name(range(max(i - 40, 0), i)) if self.words[i] == "=" else None

    def is_returned(self, i: int) -> bool:
        while self.words[i] not in (";", "{", "}", "return"):
            i -= 1
        return self.words[i] == "return"

    def destination(self, i: int) -> Handle | None:
        target = self.target_of(i)
        if target is not None:
            return self.handle_at(target)
        result = ("", self.tokens[i].function)
        return result if self.is_returned(i) and result in self.declared else None

    def end_of(self, i: int) -> int:
        i += 1
        while self.words[i] in "([" and i in self.partner:
            i = self.partner[i] + 1
        return i

    def follow_handles(self) -> None:
        declarations = {i for places in self.declared.values() for i in places}
        for i in range(len(self.tokens)):
            handle = self.handle_at(i)
            if handle and i not in declarations:
                self.follow(handle, i)

    def follow(self, handle: Handle, i: int) -> None:
        after, bracket = self.end_of(i), self.enclosing[i]
        callee = self.words[bracket - 1] if bracket > 0 and self.words[bracket] == "(" else ""
        if self.words[after] == "->":
            self.objections.append((handle, i, "the driver looks inside it"))
        elif self.words[after] == "=":
            value = self.tokens[self.last_name(range(after + 1, self.statement_end(after)))]
            if not (value.text in ("NULL", "0") or KERNEL_CALL.fullmatch(value.text) or
                    self.handle_at(self.last_name(range(after + 1, self.statement_end(after))))):
                self.objections.append((handle, i, f"it comes from {value.text}"))
        elif self.words[after] in ("==", "!=", "&&", "||", "?") or KERNEL_CALL.fullmatch(callee):
            pass
        elif callee.isidentifier() and not HARMLESS.fullmatch(callee):
            parameter = self.parameters.get((callee, self.argument_number(i)))
            if parameter and any(token.function == callee and token.text == "{" for token in self.tokens):
                self.union(handle, parameter)
            else:
                self.objections.append((handle, i, f"it is passed to {callee}()"))
        elif not callee.isidentifier() or callee == "return":
            self.follow_value(handle, i)

    def follow_value(self, handle: Handle, i: int) -> None:
        destination, target = self.destination(i), self.target_of(i)
        if destination:
            self.union(handle, destination)
        elif target is not None and "!" not in self.words[target:i]:
            self.objections.append((handle, i, f"it is stored in {self.words[target]}"))

    def statement_end(self, i: int) -> int:
        while self.words[i] not in ";,)}":
            i = max(self.partner.get(i, i), i) + 1
        return i

    def calls(self) -> Iterator[tuple[int, str, list[range]]]:
        for i, token in enumerate(self.tokens):
            if self.words[i + 1] == "(" and token.text.isidentifier():
                yield i, token.text, self.arguments(i + 1)

    def subject(self, i: int, name: str, arguments: list[range]) -> Handle:
        if "create" in name or name.startswith("KMEM_CACHE"):
            handle = self.destination(i)
        else:
            handle = self.handle_at(self.last_name(arguments[-1 if name == "mempool_free" else 0]))
        if not handle:
            handle = (f"{self.tokens[i].file}:{i}", f"the pool of this {name}()")
            self.objections.append((handle, i, "it is not declared in these files"))
        return handle

    def objection_to(self, name: str, words: list[list[str]]) -> str | None:
        if name not in CREATES | ALLOCS | FREES | DESTROYS:
            return f"{name}() has no counterpart"
        if name in ALLOCS and any("__GFP_NOFAIL" in argument for argument in words):
            return "it is used with __GFP_NOFAIL"
        if name == "kmem_cache_create" and (len(words) != 5 or words[4] != ["NULL"]):
            return "it has a constructor, or a struct kmem_cache_args"
        if name in ("kmem_cache_create", "KMEM_CACHE"):
            flags = set(words[3 if name == "kmem_cache_create" else 1]) - HARMLESS_FLAGS
            return f"it has {', '.join(sorted(flags))} among its flags" if flags else None
        if name in ("mempool_create", "mempool_create_node") and (words[1], words[2]) not in (
                (["mempool_kmalloc"], ["mempool_kfree"]), (["mempool_alloc_slab"], ["mempool_free_slab"])):
            return "its memory is neither of a slab nor of kmalloc()"
        return None

    def judge_calls(self) -> None:
        for i, name, arguments in self.calls():
            if not KERNEL_CALL.fullmatch(name) or any(token.function == name for token in self.tokens[i:i + 3]):
                continue
            handle = self.subject(i, name, arguments)
            self.uses.append((handle, i))
            why = self.objection_to(name, [[self.words[at] for at in span] for span in arguments])
            if why:
                self.objections.append((handle, i, why))
            # A mempool and its slab cache.
            for span in arguments if name.startswith(("mempool_create", "mempool_init")) else []:
                other = self.handle_at(self.last_name(span)) if span else None
                if other:
                    self.union(handle, other)

    def kind_of(self, i: int) -> str:
        """What a pointer is known by: its field's name, its struct, or else its variable."""
        token = self.tokens[i]
        if self.words[i - 1] in ("->", "."):
            return f".{token.text}"
        at = i
        while at > 3 and self.tokens[at].function == token.function:
            if self.words[at - 3] == "struct" and self.words[at - 1:at + 1] == ["*", token.text]:
                return f"struct {self.words[at - 2]}"
            at -= 1
        return f"{token.function}:{token.text}"

    def judge_objects(self) -> None:
        """Only its cache can free one of our objects, where the kernel has other ways."""
        others = {self.kind_of(self.last_name(arguments[0])): name
                  for _, name, arguments in self.calls() if name in HEAP_CALLS and arguments[0]}
        calls: dict[tuple[Handle, str], dict[str, int]] = defaultdict(dict)
        for handle, i in self.uses:
            name = self.words[i]
            calls[self.leader(handle), name.split("_")[0]][name] = i
            target = self.target_of(i) if name in ALLOCS and not name.startswith("dma") else None
            if target is not None and self.kind_of(target) in others:
                self.objections.append(
                    (handle, i, f"its objects may be given to {others[self.kind_of(target)]}()"))
        for (handle, family), made in calls.items():
            i = next(iter(made.values()))
            if family != "dma" and bool(ALLOCS & made.keys()) != bool(FREES & made.keys()):
                self.objections.append((handle, i, "its objects are allocated or freed elsewhere"))

    def kernel_words(self) -> list[Token]:
        return [self.tokens[i] for _, i in self.uses]

    def fates(self) -> list[Fate]:
        fates: dict[Handle, Fate] = defaultdict(Fate)
        for handle, i in self.uses:
            fates[self.leader(handle)].names.add(handle[1])
            fates[self.leader(handle)].tokens.append(self.tokens[i])
        for handle, i, why in self.objections:
            fates[self.leader(handle)].objections.append((self.tokens[i], why))
        for fate in fates.values():
            if not fate.objections and not any(token.text in CREATES for token in fate.tokens):
                fate.objections.append((fate.tokens[0], "it is not created in these files"))
        return list(fates.values())
