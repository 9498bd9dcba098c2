"""Typed conditions, such as ``year = 2026 and species in (oak, ash)``. They are parsed, never run."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .errors import GeoslssError

_TOKEN = re.compile(
    r"""\s*(?:(?P<quoted>'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`)|(?P<sign>[=!<>]=|<>|&&?|\|\|?|[=<>()\[\],])"""
    r"""|(?P<word>[^\s'"`=!<>()\[\],&|][^\s=!<>()\[\],&|]*))"""
)
_SPELLINGS = {"==": "=", "<>": "!=", "&": "and", "&&": "and", "|": "or", "||": "or", "[": "(", "]": ")"}
_KEYWORDS = ("and", "or", "not", "in", "between")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_TEXT, _END = "text", "the end"
_MAX_LENGTH, _MAX_DEPTH = 100_000, 50


@dataclass(frozen=True)
class Comparison:
    """A column against some values. With "=", a row may equal any of them; an ordering has just one."""

    column: str
    sign: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Logic:
    """Conditions joined by "and" or "or", or one that is negated by "not"."""

    word: str
    parts: tuple[Condition, ...]


Condition = Comparison | Logic


def parse_condition(text: str, flag: str) -> Condition:
    """Parse a condition, or say where it goes wrong. `flag` is the option that it was given to.

    Examples
    --------
    >>> parse_condition("'tree species' in (oak, red alder)", "--where")
    Comparison(column='tree species', sign='=', values=('oak', 'red alder'))
    """
    parser = _Parser(text, flag)
    condition = parser.joined("or", 0)
    parser.expect(_END)
    return condition


def evaluate(condition: Condition, compare: Callable[[Comparison], np.ndarray]) -> np.ndarray:
    """Tell which rows meet a condition, given a function that does so for one comparison."""
    return truth(condition, compare) == 1


def truth(condition: Condition, compare: Callable[[Comparison], np.ndarray]) -> np.ndarray:
    """As `evaluate`, with 1 for yes, 0 for no, and NaN where a comparison that matters gives NaN."""
    if isinstance(condition, Comparison):
        return np.asarray(compare(condition), dtype=float)
    parts = [truth(part, compare) for part in condition.parts]
    return 1 - parts[0] if condition.word == "not" else (both if condition.word == "and" else either)(parts)


def both(parts: list[np.ndarray]) -> np.ndarray:
    """One no settles it, whatever is unknown."""
    return np.where(np.any(np.equal(parts, 0), axis=0), 0.0, np.min(parts, axis=0))


def either(parts: list[np.ndarray]) -> np.ndarray:
    """One yes settles it, whatever is unknown."""
    return 1 - both([1 - part for part in parts])


def snapped(values: np.ndarray, limits: np.ndarray | float) -> np.ndarray:
    """Put on its limit a value that misses it only by the rounding of binary arithmetic.

    Examples
    --------
    >>> snapped(np.array([8.2 - 6.2, 1.999]), 2) >= 2
    array([ True, False])
    """
    gap = np.abs(values - limits)
    # Long tag numbers differ by a tiny share, but by a whole unit.
    return np.where((gap <= 1e-11 * np.abs(limits)) & (gap < 1e-3), limits, values)


def comparisons(condition: Condition) -> list[Comparison]:
    if isinstance(condition, Comparison):
        return [condition]
    return [one for part in condition.parts for one in comparisons(part)]


def clauses(condition: Condition) -> list[Condition]:
    """Split a condition into those that must all hold."""
    if isinstance(condition, Logic) and condition.word == "and":
        return [one for part in condition.parts for one in clauses(part)]
    return [condition]


def quoted(word: str) -> str:
    """Write a name or a value as a condition needs it."""
    plain = re.fullmatch(r"[\w./-]+", word) and word.casefold() not in _KEYWORDS
    return word if plain else "'" + word.replace("'", "''") + "'"


class _Parser:
    """Recursive descent over tokens, each a kind and its text. Bare words in a row make one text."""

    def __init__(self, text: str, flag: str) -> None:
        self.text, self.flag = text, flag
        tokens: list[tuple[str, str]] = []
        at, after_word, text = 0, False, text.rstrip()
        if len(text) > _MAX_LENGTH:
            raise GeoslssError(f"{flag} is limited to {_MAX_LENGTH:,} characters. Use a shorter condition.")
        while at < len(text):
            found = _TOKEN.match(text, at)
            if found is None:
                raise self.error(f"there is a stray sign or an open quote at {text[at:].strip()[:20]!r}")
            at, token = found.end(), found[0].strip()
            is_word = bool(found["word"]) and token.casefold() not in _KEYWORDS
            if found["quoted"]:
                tokens.append((_TEXT, token[1:-1].replace(2 * token[0], token[0])))
            elif is_word:
                tokens.append((_TEXT, f"{tokens.pop()[1]} {token}" if after_word else token))
            else:
                tokens.append((_SPELLINGS.get(token, token.casefold()), token))
            after_word = is_word
        self.tokens = [(_END, ""), *reversed(tokens)]

    def error(self, problem: str) -> GeoslssError:
        return GeoslssError(
            f'{self.flag} {self.text[:200]!r} cannot be read: {problem}. Write it like "year = 2026" or '
            '"dbh >= 10 and species in (oak, ash)", with single quotes around a name that holds signs.'
        )

    def take(self, *kinds: str) -> str | None:
        return self.tokens.pop()[0] if self.tokens[-1][0] in kinds else None

    def expect(self, kind: str, what: str | None = None) -> str:
        found, token = self.tokens[-1]
        if found != kind:
            raise self.error(f"expected {what or kind}, but found {_END if found == _END else repr(token)}")
        return self.tokens.pop()[1]

    def joined(self, word: str, depth: int) -> Condition:
        parts: list[Condition] = []
        while not parts or self.take(word):
            parts.append(self.joined("and", depth) if word == "or" else self.single(depth))
        return parts[0] if len(parts) == 1 else Logic(word, tuple(parts))

    def chain(self, first: str) -> Condition | None:
        """Read the rest of a range such as 10 <= dbh < 20, if that is what follows."""
        kinds = [kind for kind, _ in self.tokens[:-5:-1]]
        if len(kinds) < 4 or kinds[0] not in _MIRRORED or kinds[2] not in _MIRRORED:
            return None
        before, column = self.tokens.pop()[0], self.expect(_TEXT, "a column")
        after, last = self.tokens.pop()[0], self.expect(_TEXT, "a value")
        return Logic(
            "and", (Comparison(column, _MIRRORED[before], (first,)), Comparison(column, after, (last,)))
        )

    def single(self, depth: int) -> Condition:
        if depth > _MAX_DEPTH:
            raise self.error("it is nested too deeply")
        if self.take("not"):
            return Logic("not", (self.single(depth + 1),))
        if self.take("("):
            inner = self.joined("or", depth + 1)
            self.expect(")")
            return inner
        column = self.expect(_TEXT, "a column")
        if column.casefold() == "year" and self.take("("):  # a year is compared with a date's year anyway
            column = self.expect(_TEXT, "a column")
            self.expect(")")
        if between := self.chain(column):
            return between
        negated = self.take("not")
        sign = self.take("in", "between") or not negated and self.take("=", "!=", "<", "<=", ">", ">=")
        if not sign:
            self.expect("=", "one of =, !=, <, <=, >, >=, in and between")
        if sign == "in":
            self.expect("(")
        values = [self.expect(_TEXT, "a value")]
        while sign == "in" and self.take(","):
            values.append(self.expect(_TEXT, "a value"))
        if sign == "in":
            self.expect(")")
        condition: Condition = Comparison(column, "=" if sign in ("in", "!=") else str(sign), tuple(values))
        if sign == "between":
            self.expect("and")
            upper = Comparison(column, "<=", (self.expect(_TEXT, "a value"),))
            condition = Logic("and", (Comparison(column, ">=", tuple(values)), upper))
        return Logic("not", (condition,)) if negated or sign == "!=" else condition
