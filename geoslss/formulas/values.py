"""The value of a formula on each row. Numbers are floats with NaN for a blank, and words have None."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..errors import GeoslssError, listed, warn
from ..expressions import both, either, snapped
from ..tables.cells import each, text
from .syntax import COLUMN, COMPARISONS, NUMBER, QUOTED, WORD, Formula, Node


def _round(values: np.ndarray, places: np.ndarray | float = 0) -> np.ndarray:
    """Halves go away from zero, as in a spreadsheet."""
    return np.sign(values) * np.floor(np.round(np.abs(values) * 10.0**places, 9) + 0.5) / 10.0**places


_AS_IN_NUMPY = "abs sqrt exp log log10 log2 sin cos tan radians degrees"
_ARITHMETIC: dict[str, Callable[..., np.ndarray]] = {
    name: getattr(np, name) for name in _AS_IN_NUMPY.split()
} | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "pow": np.power,
    "<": lambda left, right: snapped(left, right) < right,
    "<=": lambda left, right: snapped(left, right) <= right,
    ">": lambda left, right: snapped(left, right) > right,
    ">=": lambda left, right: snapped(left, right) >= right,
    "floor": lambda values: np.floor(snapped(values, np.rint(values))),
    "ceil": lambda values: np.ceil(snapped(values, np.rint(values))),
    "ln": np.log,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "round": _round,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
}
_FAULTS = dict.fromkeys(("log", "ln", "log10", "log2"), "takes the logarithm of 0 or less") | {
    "/": "divides by zero",
    "sqrt": "takes the root of a negative number",
}
_TRUTHS = (*COMPARISONS, "and", "or", "not", "isblank")
_AS_NUMBERS = {"yes": "1", "true": "1", "no": "0", "false": "0"}
_LARGEST = 1e36


class Columns(Protocol):
    """The table that a formula reads. Cells that cannot be read matter only on the rows that are `needed`."""

    def has(self, name: str) -> bool: ...
    def holds_words(self, name: str) -> bool: ...
    def numbers(self, name: str, needed: np.ndarray) -> np.ndarray: ...
    def words(self, name: str) -> np.ndarray: ...
    def fault(self, rows: np.ndarray, what: str, remedy: str) -> None:
        """Stop at, or take note of, the rows on which a formula has no answer."""


def is_condition(formula: Formula) -> bool:
    """Whether a formula gives 1 for yes and 0 for no."""
    return formula.tree.kind in _TRUTHS


def evaluate(formula: Formula, columns: Columns, needed: np.ndarray) -> np.ndarray:
    """Work out a formula. A row with no answer is left blank, and is a fault if it is `needed`."""
    reader, tree = _Reader(formula, columns), formula.tree
    with np.errstate(all="ignore"):
        return reader.words(tree, needed) if reader.is_text(tree) else reader.numbers(tree, needed)


class _Reader:
    def __init__(self, formula: Formula, columns: Columns) -> None:
        self.name, self.columns = formula.name, columns
        self.subject = f"The formula of {formula.name!r} {formula.origin}"

    def error(self, problem: str) -> GeoslssError:
        return GeoslssError(f"{self.subject} {problem}")

    def is_text(self, node: Node) -> bool:
        if node.kind == "where":
            return any(map(self.is_text, node.parts[1:]))
        if node.kind in (WORD, QUOTED, COLUMN) and not node.is_pi:
            return self.columns.holds_words(node.text) if self.columns.has(node.text) else node.kind == QUOTED
        return node.kind == "classes"

    def numbers(self, node: Node, needed: np.ndarray) -> np.ndarray:
        kind = node.kind
        if kind == NUMBER or node.is_pi:
            if (value := float(node.text) if kind == NUMBER else np.pi) > _LARGEST:
                raise self.error(f"has {node.text[:20]}, which is too large a number. Correct it.")
            return np.full(len(needed), value)
        if not node.parts:
            return self.columns.numbers(node.text, needed)
        if kind == "where":
            return self.choose(node, needed, self.numbers, np.nan)
        if kind == "=":
            return self.equals(node.parts[0], node.parts[1:], needed)
        if kind == "classes":
            raise self.error("calculates with classes, which are words. Give them a formula of their own.")
        if kind == "isblank":
            if self.is_text(part := node.parts[0]):
                return 1.0 - self.words(part, needed, literal=False).astype(bool)
            return np.isnan(self.numbers(part, needed)).astype(float)
        if kind == "not":
            return 1 - self.truth(node.parts[0], needed)
        if kind in ("and", "or"):
            first = self.truth(node.parts[0], needed)
            second = self.truth(node.parts[1], needed & (first != (kind == "or")))
            return (both if kind == "and" else either)([first, second])
        parts = [self.numbers(part, needed) for part in node.parts]
        found, blank = _ARITHMETIC[kind](*parts).astype(float), np.isnan(parts).any(axis=0)
        wrong = ~blank & ~(np.abs(found) <= _LARGEST)
        if (wrong & needed).any():
            self.columns.fault(
                wrong & needed,
                f"{self.subject} {_FAULTS.get(kind, f'has no usable result of {kind}')}",
                "Correct those rows, or give them a value of their own with where(condition, value, "
                "otherwise).",
            )
        return np.where(blank | wrong, np.nan, found)

    def truth(self, node: Node, needed: np.ndarray) -> np.ndarray:
        return np.sign(np.abs(self.numbers(node, needed)))

    def choose(
        self, node: Node, needed: np.ndarray, read: Callable[[Node, np.ndarray], np.ndarray], blank: object
    ) -> np.ndarray:
        met = self.truth(node.parts[0], needed)
        yes, no = read(node.parts[1], needed & (met == 1)), read(node.parts[2], needed & (met == 0))
        return np.where(met == 1, yes, np.where(met == 0, no, np.array(blank)))

    def words(self, node: Node, needed: np.ndarray, literal: bool = True) -> np.ndarray:
        """What is quoted stands for itself if it is `literal`, and otherwise names a column."""
        if node.kind == QUOTED and literal:
            return np.full(len(needed), text(node.text) or None, dtype=object)
        if node.kind in (WORD, QUOTED, COLUMN) and not node.is_pi:
            return self.columns.words(node.text)
        if node.kind == "where":
            if any(
                not part.parts and part.kind != QUOTED and not self.is_text(part) for part in node.parts[1:]
            ):
                unknown = [part.text for part in node.parts[1:] if part.kind == QUOTED]
                raise self.error(
                    f"mixes numbers with words{f', such as {unknown[0]!r}' if unknown else ''}. Check the "
                    "names of the columns, or put quotes around all the words."
                )
            return self.choose(node, needed, self.words, None)
        if node.kind == "classes":
            return self.classes(node, needed)
        return each(self.numbers(node, needed), lambda number: text(number) or None, object)

    def classes(self, node: Node, needed: np.ndarray) -> np.ndarray:
        values, *bounds = (self.numbers(part, needed) for part in node.parts)
        limits = [float(bound[0]) for bound in bounds if len(bound)]
        if not all(np.all(one == one[:1]) for one in bounds) or np.any(np.diff(limits) <= 0):
            raise self.error("needs fixed limits in rising order, like classes(dbh, 10, 20, 40).")
        shown = [f"{limit:.10g}" for limit in limits] or [""]
        middle = (f"{low} to {high}" for low, high in zip(shown, shown[1:], strict=False))
        labels = np.array([f"under {shown[0]}", *middle, f"{shown[-1]}+", None], dtype=object)
        values = functools.reduce(snapped, limits, values)
        return labels[np.where(np.isnan(values), -1, np.searchsorted(limits, values, side="right"))]

    def equals(self, left: Node, others: tuple[Node, ...], needed: np.ndarray) -> np.ndarray:
        def is_word(node: Node) -> bool:
            bare = node.kind == WORD and not node.is_pi and not self.columns.has(node.text)
            return bare or node.kind == QUOTED

        if left.kind == QUOTED and not self.columns.has(left.text) and len(others) == 1:  # 'oak' = species
            left, others = others[0], (left,)
        if not self.is_text(left) and all(not is_word(one) or self.columns.has(one.text) for one in others):
            own, seconds = self.numbers(left, needed), (self.numbers(one, needed) for one in others)
            return either([1 - np.sign(np.abs(snapped(own, second) - second)) for second in seconds])
        held = self.words(left, needed, literal=False)
        first, found = each(held, _folded, object), []
        for one in others:
            # As in --where, a word to the right of = is a word, even if a column has that name too.
            if (
                is_word(one)
                or one.kind == NUMBER
                or one.kind == WORD
                and not self.columns.holds_words(one.text)
            ):
                second = np.full(len(first), _folded(one.text), dtype=object)
                if not (first == second).any():
                    known = listed(dict.fromkeys(filter(None, held))) or "nothing"
                    warn(
                        f"The formula of {self.name!r} names {one.text!r}, which no row has; "
                        f"they hold: {known}."
                    )
            else:
                second = each(self.words(one, needed), _folded, object)
            found.append(np.where((first == "") | (second == ""), np.nan, first == second))
        return either(found)


def _folded(word: object) -> str:
    folded = text(word).casefold().rstrip(".")
    return _AS_NUMBERS.get(folded, folded)
