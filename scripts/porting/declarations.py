# SPDX-License-Identifier: GPL-2.0-only
"""What a file declares. With no headers read, a declaration is known by its shape alone."""
from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import Iterator, NamedTuple

from .source import Source, Span, inside

KEYWORDS = {"return", "goto", "else", "case", "default", "do", "break", "continue", "if", "while",
            "for", "switch", "sizeof", "typeof", "__typeof__"}
BUILT_IN = {"void", "char", "short", "int", "long", "unsigned", "signed", "bool", "float", "double"}
TAGGED = {"struct", "union", "enum"}
QUALIFIER = re.compile(
    r"const|volatile|static|extern|register|typedef|(__|__always_|no)?inline(__)?|noinline_for_stack"
    r"|asmlinkage|_+cacheline\w*|__(iomem|user|rcu|percpu|force|(net_|mem)?(init|exit)(data|const)?|ref"
    r"|read_mostly|ro_after_init|(maybe|always)_unused|must_check|packed|weak|cold|used|visible"
    r"|private|randomize_layout|nonstring|sched|pure|malloc|noreturn)")
ATTRIBUTE = re.compile(r"__(attribute(__)?|aligned|printf|section|counted_by\w*|free|cleanup|must_hold"
                       r"|acquires|releases|(pt_)?guarded_by|alloc_size|cond_\w+)")


class Kind(Enum):
    LOCAL = "local"
    PARAMETER = "parameter"
    GLOBAL = "global"
    FIELD = "field"
    RESULT = "result"
    TYPEDEF = "typedef"


class Type(NamedTuple):
    base: str       # such as "struct page", or "" if it is unknown
    depth: int      # of pointers and arrays


UNKNOWN = Type("", 0)


@dataclass(eq=False)
class Declaration:
    source: Source
    at: int                     # of the name, or where that would be
    name: str
    kind: Kind
    type: Type
    base: Span                  # the words of the base type
    stars: int = 0
    qualifiers: frozenset[str] = frozenset()
    owner: str = ""             # a field's structure
    function: Function | None = None
    number: int = 0             # of a parameter
    equals: int = 0             # where its initializer starts
    siblings: list[Declaration] = field(default_factory=list)   # that share the base type


@dataclass(eq=False)
class Function:
    """Or a macro, whose parameters and result have no types."""
    result: Declaration
    parameters: list[Declaration]
    body: Span | None
    is_macro: bool = False
    takes_arguments: bool = True


class Declarations:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.by_name: dict[str, list[Declaration]] = {}     # all but locals and parameters
        self.at: dict[int, Declaration] = {}                # by the name, and by the "="
        self.members: dict[str, list[Declaration]] = {}
        self.bodies: list[tuple[int, Function]] = []
        self.locals: dict[Function, list[Declaration]] = {}
        self.read_file()
        for at in source.tokens.macros:
            self.read_macro(at)
        self.starts = [start for start, _ in self.bodies]

    def note(self, found: Declaration) -> Declaration:
        if found.name:
            self.at[found.at] = found
        if found.equals:
            self.at[found.equals] = found
        if found.kind is Kind.FIELD:
            self.members.setdefault(found.owner, []).append(found)
        if found.kind not in (Kind.LOCAL, Kind.PARAMETER):
            self.by_name.setdefault(found.name, []).append(found)
        return found

    def read_file(self) -> None:
        words, start = self.source.words, 1
        for at in Span(self.source, 1, self.source.tokens.end_of_code).outermost():
            head = Span(self.source, start, at)
            is_body = words[at] == "{" and self.heads_a_function(head)
            if words[at] == ";" or is_body:
                found = self.read(head, Kind.GLOBAL)
                if is_body and found and found[-1].function:
                    found[-1].function.body = inside(self.source, at)
                    self.bodies.append((at, found[-1].function))
                elif is_body:
                    self.add_nameless_function(at)
                start = self.source.partner(at) + 1

    def heads_a_function(self, head: Span) -> bool:
        words = [self.source.words[at] for at in head.outermost()]
        calls = [a for a, b in zip(words, words[1:]) if b == "(" and not ATTRIBUTE.fullmatch(a)]
        return bool(calls) and "=" not in words and not TAGGED & set(words[-2:])

    def add_nameless_function(self, brace: int) -> None:
        """As SYSCALL_DEFINE1() makes one."""
        result = Declaration(self.source, brace, "", Kind.RESULT, UNKNOWN, Span(self.source, 0, 0))
        result.function = Function(result, [], inside(self.source, brace))
        self.bodies.append((brace, result.function))

    def read_macro(self, at: int) -> None:
        source, nothing = self.source, Span(self.source, 0, 0)
        takes_arguments = source.words[at + 2] == "("
        brace = source.partner(at + 2) + 1 if takes_arguments else at + 2
        result = self.note(Declaration(source, at + 1, source.words[at + 1], Kind.RESULT, UNKNOWN, nothing))
        result.function = Function(result, [], inside(source, brace), True, takes_arguments)
        for number, span in enumerate(inside(source, at + 2).split(",") if takes_arguments else []):
            if span and "..." not in span.words:
                result.function.parameters.append(self.note(Declaration(
                    source, span.start, span.words[0], Kind.PARAMETER, UNKNOWN, nothing,
                    function=result.function, number=number)))
        self.bodies.append((brace, result.function))

    def read_members(self, body: Span, owner: str) -> None:
        for statement in body.split(";"):
            if statement and statement.words[0].lstrip("_").startswith("struct_group"):
                self.read_members(inside(self.source, statement.start + 1).split(",")[-1], owner)
            elif statement:
                self.read(statement, Kind.FIELD, owner)

    def atoms(self, span: Span, kind: Kind) -> tuple[list[int], int]:
        """The words and stars up to a declarator's name, and the token that ends them."""
        words = self.source.words
        atoms: list[int] = []
        for at in span.outermost():
            word = words[at]
            if QUALIFIER.fullmatch(word) or ATTRIBUTE.fullmatch(word) or (
                    word == "(" and ATTRIBUTE.fullmatch(words[at - 1])):
                continue
            # At the top level, a macro may stand with no semicolon before a declaration.
            if (word == "(" and len(atoms) == 1 and kind is Kind.GLOBAL and words[at + 1] != "*" and
                    self.source.partner(at) + 1 < span.end):
                atoms = []
            elif word == "*" or word.isidentifier() or (
                    word == "{" and TAGGED & {words[atom] for atom in atoms[-2:]}):
                atoms.append(at)
            else:
                return atoms, at
        return atoms, span.end

    def read_base(self, atoms: list[int], owner: str, has_name: bool) -> tuple[str, Span, list[int]]:
        """Returns the base type, its words, and the atoms of the declarator."""
        source, words = self.source, [self.source.words[at] for at in atoms]
        tag = next((i for i, word in enumerate(words) if word in TAGGED), None)
        if tag is None:
            end = words.index("*") if "*" in words else len(words) - has_name
            name = words[end - 1] if end > 0 else ""
            return name, Span(source, atoms[end - 1], atoms[end - 1] + 1), atoms[end:]
        end = tag + 1 + (tag + 1 < len(words) and words[tag + 1] != "{")
        name = "struct " + (words[tag + 1] if end > tag + 1 else f"{source.path}:{atoms[tag]}")
        base = Span(source, atoms[tag], atoms[end - 1] + 1)
        if words[end:end + 1] == ["{"]:
            is_anonymous = owner and end + 1 == len(words) and end == tag + 1
            if words[tag] != "enum":
                self.read_members(inside(source, atoms[end]), owner if is_anonymous else name)
            end += 1
        return name, base, atoms[end:]

    def read(self, statement: Span, kind: Kind, owner: str = "") -> list[Declaration]:
        words, pieces = self.source.words, statement.split(",")
        atoms, stop = self.atoms(pieces[0], kind)
        is_pointer_to_function = words[stop:stop + 2] == ["(", "*"] and \
            words[self.source.partner(stop) + 1] in ("(", "[")
        if not atoms or words[atoms[0]] in KEYWORDS or words[atoms[0]] == "*" or (
                len(atoms) < 2 and kind is not Kind.PARAMETER and not is_pointer_to_function):
            return []
        name, base, atoms = self.read_base(atoms, owner, len(atoms) > 1 and not is_pointer_to_function)
        qualifiers = frozenset(word for word in words[statement.start:stop] if QUALIFIER.fullmatch(word))
        found: list[Declaration] = []
        for piece in pieces:
            if piece is not pieces[0]:
                atoms, stop = self.atoms(piece, Kind.LOCAL)
            each = Declaration(self.source, stop, "", Kind.TYPEDEF if "typedef" in qualifiers else kind,
                               Type(name, 0), base, qualifiers=qualifiers, owner=owner, siblings=found)
            if self.read_declarator(each, atoms, piece.part(stop, piece.end)) or kind is Kind.PARAMETER:
                found.append(self.note(each))
        return found

    def read_declarator(self, found: Declaration, atoms: list[int], rest: Span) -> bool:
        words = self.source.words
        after = [words[at] for at in rest.outermost()]
        names = [at for at in atoms if words[at] != "*"]
        found.equals = next((at for at in rest.outermost() if words[at] == "="), 0)
        found.stars = len(atoms) - len(names)
        after = after[:after.index("=")] if found.equals else after
        found.type = Type(found.type.base, found.stars + after.count("["))
        if not names and after[:1] == ["("]:
            names = [at for at in inside(self.source, rest.start).outermost() if words[at].isidentifier()][-1:]
            found.type = Type("a function", 1)
        elif after[:1] == ["("] and found.kind in (Kind.GLOBAL, Kind.LOCAL):
            found.kind = Kind.RESULT
            found.function = Function(found, [], None)
            self.read_parameters(found.function, inside(self.source, rest.start))
        if names:
            found.at, found.name = names[0], words[names[0]]
        return bool(names)

    def read_parameters(self, function: Function, span: Span) -> None:
        for number, piece in enumerate(span.split(",")):
            for parameter in self.read(piece, Kind.PARAMETER) if piece else []:
                parameter.function, parameter.number = function, number
                function.parameters.append(parameter)

    def function_at(self, at: int) -> Function | None:
        """The one whose body has that token."""
        nearest = bisect_right(self.starts, at) - 1
        function = self.bodies[nearest][1] if nearest >= 0 else None
        return function if function and function.body is not None and at <= function.body.end else None

    def statements(self, body: Span) -> Iterator[Span]:
        """Those that could be declarations, in any block."""
        words, start = self.source.words, body.start
        while start < body.end:
            before = words[start - 1]
            if words[start].isidentifier() and words[start] not in KEYWORDS and (
                    before in (";", "{", "}", "#{") or (before == "(" and words[start - 2] == "for")) and (
                    words[start + 1] in ("*", "(", "{") or words[start + 1].isidentifier()):
                end = next((at for at in body.part(start, body.end).outermost()
                            if words[at] in (";", "}", ")")), body.end)
                yield body.part(start, end)
                start = end if words[start] in TAGGED else start
            start += 1

    def locals_of(self, function: Function) -> list[Declaration]:
        if function not in self.locals:
            self.locals[function] = []
            for statement in self.statements(function.body) if function.body else []:
                for found in self.read(statement, Kind.LOCAL):
                    if found.kind is Kind.LOCAL and "extern" in found.qualifiers:
                        found.kind = Kind.GLOBAL
                        self.note(found)
                    elif found.kind is Kind.LOCAL:
                        found.function = function
                        self.locals[function].append(found)
        return self.locals[function]

    def variables(self, name: str, at: int) -> list[Declaration]:
        """The locals or the parameter that a name means at a token. Conditional code may have several."""
        function, parent = self.function_at(at), self.source.tokens.parent
        if not function:
            return []
        visible = [found for found in self.locals_of(function) if found.name == name and found.at <= at and (
            self.source.words[parent[found.at]] == "(" or at <= self.source.partner(parent[found.at]))]
        return [found for found in visible if parent[found.at] == parent[visible[-1].at]] or \
            [found for found in function.parameters if found.name == name]


@cache
def declarations_of(source: Source) -> Declarations:
    return Declarations(source)
