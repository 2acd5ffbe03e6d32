# SPDX-License-Identifier: GPL-2.0-only
"""The files of a driver and those around them, and what a name or an expression means there."""
from __future__ import annotations

import os
import re
from functools import cache
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

from .declarations import (BUILT_IN, KEYWORDS, QUALIFIER, TAGGED, UNKNOWN, Declaration, Kind, Type,
                           declarations_of)
from .source import Call, Source, Span, inside

# A header counts as nearby up to so many folders above the driver's.
MAX_LEVELS_UP = 2
# These yield their first argument.
TRANSPARENT = re.compile(r"READ_ONCE|(un)?likely|rcu_(dereference\w*|access_pointer|replace_pointer)"
                         r"|no_free_ptr|return_ptr|ERR_CAST|PTR_ALIGN|unrcu_pointer|(cmp)?xchg\w*|memset")
# These yield a pointer to the type that is their second argument.
CONTAINING = re.compile(r"container_of\w*|\w*_entry(_safe|_or_null|_rcu)?")
NOT_IN_AN_OPERAND = {"?", ":", "=", ",", "+", "-", "/", "%", "|", "^", "<", ">", "<<", ">>", "==", "!=",
                     "<=", ">=", "&&", "||", "!", "~", "*", "&", "##"}


class Place(NamedTuple):
    """Something that holds a value. All the declarations of one thing have one place."""
    kind: Kind
    scope: str      # a local's block, a static's unit, or a field's structure ("" for the kernel's)
    name: str       # for a parameter, its function's
    number: int = 0


class Value(NamedTuple):
    """What an expression comes to. Where the type of a structure is unknown, a field has several places."""
    places: tuple[Place, ...] = ()
    derefs: int = 0     # applied to the place; an "&" counts as -1
    type: Type = UNKNOWN
    call: Call | None = None


@cache
def source_at(path: Path) -> Source:
    return Source(path)


def c_files(folder: Path, pattern: str = "*.[ch]") -> list[Path]:
    return sorted(path for path in folder.glob(pattern)
                  if path.is_file() and not path.name.endswith(".mod.c"))


def is_cast(source: Source, bracket: int) -> bool:
    words = [word for word in inside(source, bracket).words if not QUALIFIER.fullmatch(word)]
    before, after = source.words[bracket - 1], source.words[source.partner(bracket) + 1]
    if not words or (before.isidentifier() and before not in ("return", "else")):
        return False
    return words[0].isidentifier() and all(word == "*" or word.isidentifier() for word in words) and (
        words[-1] == "*" or words[0] in BUILT_IN | TAGGED or after.isidentifier() or
        bool(re.fullmatch(r"\w+_t|[us](8|16|32|64)", words[0])))


def named_type(span: Span) -> Type:
    words = [word for word in span.words if not QUALIFIER.fullmatch(word)]
    names = [word for word in words if word != "*"]
    if not names or not all(name.isidentifier() for name in names):
        return UNKNOWN
    return Type("struct " + names[-1] if names[0] in TAGGED else names[-1], words.count("*"))


class Program:
    def __init__(self, own: Iterable[Path], folder: Path) -> None:
        """The pools that are created in the own files are to move. The rest may use them too."""
        self.folder = folder
        self.tree = next((above for above in [folder, *folder.parents]
                          if (above / "include/linux/slab.h").is_file()), None)
        self.closures: dict[Source, set[Source]] = {}
        self.resolved: dict[tuple[Path, str, str], Source | None] = {}
        self.own = {each for path in own for each in self.closure(source_at(path))}
        self.sources = self.with_bystanders()
        self.units: dict[Source, list[Source]] = {}
        for source in self.sources:
            for included in self.closure(source):
                self.units.setdefault(included, []).append(source)
        self.related = cache(self.find_related)
        self.sources_with = cache(lambda word: [each for each in self.sources if word in each.vocabulary])
        self.value = cache(self.evaluate)
        self.named = cache(self.find_named)
        self.declarations = cache(self.find_declarations)
        self.members = cache(self.find_members)
        self.place_of = cache(self.find_place)

    def resolve(self, source: Source, quote: str, name: str) -> Source | None:
        """The Makefile is not read, so a header is also looked for where an -I commonly points."""
        above = [self.folder, *self.folder.parents][:MAX_LEVELS_UP + 1]
        if self.tree:
            above = [folder for folder in above if self.tree in folder.parents]
        folders = [source.path.parent] * (quote == '"') + [
            folder / below for folder in above for below in ("", "include", "inc")]
        if quote == "<" and name.startswith(("linux/", "asm/", "net/", "uapi/")):
            return None
        for path in (Path(os.path.normpath(folder / name)) for folder in folders):
            if path.is_file() and above and above[-1] in path.parents:
                return source_at(path)
        if quote == '"' and (matches := list(self.folder.glob(f"*/{name}"))) and len(matches) == 1:
            return source_at(Path(os.path.normpath(matches[0])))
        return None

    def closure(self, source: Source) -> set[Source]:
        """A file, and the nearby ones that it includes."""
        if source not in self.closures:
            found, waiting = {source}, [source]
            while waiting:
                each = waiting.pop()
                for quote, name in each.includes:
                    key = (each.path.parent, quote, name)
                    if key not in self.resolved:
                        self.resolved[key] = self.resolve(each, quote, name)
                    if (included := self.resolved[key]) and included not in found:
                        found.add(included)
                        waiting.append(included)
            self.closures[source] = found
        return self.closures[source]

    def with_bystanders(self) -> list[Source]:
        """Also the files beside the own ones, and all that include a header which may have a handle."""
        found = set(self.own)
        for folder in {each.path.parent for each in self.own if each.path.suffix == ".c"}:
            found.update(map(source_at, c_files(folder)))
        shared = {each for each in self.own if each.path.suffix == ".h" and
                  {"dma_pool", "kmem_cache", "mempool_t", "mempool"} & each.vocabulary}
        for folder in {Path(os.path.commonpath([self.folder, each.path.parent])) for each in shared}:
            found.update(source for source in map(source_at, c_files(folder, "**/*.c"))
                         if self.closure(source) & shared)
        return sorted({each for source in found for each in self.closure(source)},
                      key=lambda source: source.path)

    def find_related(self, source: Source) -> set[Source]:
        """The files whose declarations this one may see, in any unit that it is part of."""
        return {each for unit in self.units[source] for each in self.closure(unit)}

    def find_place(self, found: Declaration) -> Place:
        source = found.source
        if found.kind is Kind.PARAMETER and found.function:
            return self.place_of(found.function.result)._replace(kind=found.kind, number=found.number)
        if found.kind is Kind.LOCAL:
            return Place(found.kind, str(source.path), found.name, source.tokens.parent[found.at])
        if found.kind is Kind.FIELD:
            return Place(found.kind, found.owner, found.name)
        same = declarations_of(source).by_name.get(found.name, [])
        if source.path.suffix == ".c" and any(
                "static" in each.qualifiers or (each.function and each.function.is_macro) for each in same):
            unit = max(self.units[source], key=lambda unit: len(self.closure(unit)))
            return Place(found.kind, str(unit.path), found.name)
        return Place(found.kind, "", found.name)

    def find_named(self, name: str, seen_from: Source | None = None) -> list[Declaration]:
        return [found for source in self.sources_with(name)
                if not seen_from or source in self.related(seen_from)
                for found in declarations_of(source).by_name.get(name, [])]

    def find_declarations(self, place: Place) -> list[Declaration]:
        if place.kind is Kind.LOCAL:
            known = declarations_of(source_at(Path(place.scope)))
            function = known.function_at(place.number + 1)
            candidates = known.locals_of(function) if function else []
        elif place.kind is Kind.PARAMETER:
            candidates = [each for found in self.named(place.name) if found.function
                          for each in found.function.parameters]
        else:
            candidates = self.named(place.name)
        return [found for found in candidates if self.place_of(found) == place]

    def plain(self, of: Type, source: Source) -> Type:
        """Without typedefs."""
        for _ in range(4):
            alias = next((found.type for found in self.named(of.base, source)
                          if found.kind is Kind.TYPEDEF), None) if of.base.isidentifier() else None
            if not alias:
                break
            of = Type(alias.base, alias.depth + of.depth)
        return of

    def find_members(self, base: str) -> list[Declaration]:
        """Of a structure that these files define."""
        tag = base.removeprefix("struct ")
        sources = self.sources_with(tag) if tag.isidentifier() else \
            [each for each in self.sources if tag.startswith(f"{each.path}:")]
        return [found for source in sources for found in declarations_of(source).members.get(base, [])]

    def value_of(self, found: list[Declaration]) -> Value:
        types = {self.plain(each.type, each.source) for each in found} - {UNKNOWN}
        return Value(tuple(dict.fromkeys(map(self.place_of, found))), 0,
                     types.pop() if len(types) == 1 else UNKNOWN)

    def lookup(self, source: Source, at: int) -> list[Declaration]:
        """The variable, function or macro that a name stands for."""
        name, known = source.words[at], declarations_of(source)
        found = known.variables(name, at)
        for seen_from in (source, None):
            found = found or [each for each in self.named(name, seen_from)
                              if each.kind in (Kind.GLOBAL, Kind.RESULT) and
                              (seen_from or not self.place_of(each).scope)]
        return found

    def field(self, source: Source, name: str, of: Type) -> Value:
        found = [each for each in self.named(name, source) if each.kind is Kind.FIELD]
        kernels = Place(Kind.FIELD, "", name)
        if of.base.startswith("struct "):
            found = [each for each in found if each.owner == of.base] or \
                [each for each in self.members(of.base) if each.name == name]
            return self.value_of(found) if found else Value((kernels,))
        value = self.value_of(found)
        return value._replace(places=(*value.places, kernels))

    def result(self, call: Call) -> Value:
        found = [each for each in self.lookup(call.source, call.at) if each.kind is Kind.RESULT]
        if found:
            return self.with_type_of_macro(found)._replace(call=call)
        if TRANSPARENT.fullmatch(call.name) and call.arguments:
            return self.value(call.arguments[0])
        if CONTAINING.fullmatch(call.name) and len(call.arguments) == 3:
            named = call.arguments[1]
            of = self.value(inside(call.source, named.start + 1)).type if "typeof" in named.words[:1] \
                else self.plain(named_type(named), call.source)
            return Value(type=Type(of.base, 1), call=call)
        return Value(call=call)

    def with_type_of_macro(self, found: list[Declaration]) -> Value:
        """Its body has a type if that is a cast or a container_of(). Nothing else is followed."""
        value, macro = self.value_of(found), found[0].function
        if not macro or not macro.is_macro or not macro.body:
            return value
        body = macro.body
        while body.words[0] == "(" and body.source.partner(body.start) == body.end - 1 and body.words[1:-1]:
            body = body.part(body.start + 1, body.end - 1)
        if body.words[0] == "(" and is_cast(body.source, body.start):
            return value._replace(type=self.plain(named_type(inside(body.source, body.start)), body.source))
        return value._replace(type=self.value(body).type) if body.words[0] == "container_of" else value

    def evaluate(self, span: Span) -> Value:
        """Only an operand has one. flow.alternatives() takes larger expressions apart."""
        source, words, last = span.source, span.source.words, span.end - 1
        if not span:
            return Value()
        first, closing = words[span.start], source.partner(span.start)
        if first in ("*", "&"):
            return self.dereferenced(span.part(span.start + 1, span.end), 1 if first == "*" else -1)
        if first == "(" and closing == last:
            return self.value(inside(source, span.start))
        if first == "(" and closing < last and is_cast(source, span.start):
            return self.value(span.part(closing + 1, span.end))._replace(
                type=self.plain(named_type(inside(source, span.start)), source))
        if any(words[at] in NOT_IN_AN_OPERAND for at in span.outermost()):
            return Value()
        if words[last] == "]" and span.start < source.partner(last) < last:
            return self.dereferenced(span.part(span.start, source.partner(last)), 1)
        if words[last] == ")" and source.partner(last) == span.start + 1:
            return self.result(Call(source, span.start))
        if last > span.start and words[last - 1] in ("->", "."):
            return self.field(source, words[last], self.value(span.part(span.start, last - 1)).type)
        if last == span.start and first.isidentifier() and first not in KEYWORDS:
            found = self.lookup(source, last)
            return self.with_type_of_macro(found) if found else Value()
        return Value()

    def dereferenced(self, span: Span, times: int) -> Value:
        value = self.value(span)
        return value._replace(derefs=value.derefs + times, type=Type(value.type.base, value.type.depth - times))

    def calls(self, name: str, sources: Iterable[Source] | None = None) -> Iterator[Call]:
        for source in self.sources_with(name) if sources is None else sources:
            for at in source.find(name):
                if source.words[at + 1] == "(" and source.words[at - 1] not in ("->", ".") and \
                        at not in declarations_of(source).at:
                    yield Call(source, at)

    def calls_matching(self, pattern: re.Pattern[str], sources: Iterable[Source]) -> Iterator[Call]:
        for source in sources:
            for name in sorted(filter(pattern.fullmatch, source.vocabulary)):
                yield from self.calls(name, [source])

    def is_in_kernels_headers(self, name: str, source: Source) -> bool:
        """Those that a file includes, or that they do. It is known only inside a kernel's tree."""
        level = self.closure(source)
        for _ in range(2):
            paths = {self.tree / "include" / included for each in level
                     for _, included in each.includes} if self.tree else set()
            level = {source_at(path) for path in paths if path.is_file()}
            if any(name in header.vocabulary for header in level):
                return True
        return False
