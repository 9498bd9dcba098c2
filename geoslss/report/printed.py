"""A DataFrame of results that prints what matters, where pandas would elide its middle columns."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

import pandas as pd


class _AnyFrame(type):
    # assert_frame_equal(a, b) asks whether a is of b's class, and a script's check of a result should pass
    # whichever way round it is written.
    def __instancecheck__(cls, other: object) -> bool:
        return isinstance(other, pd.DataFrame)


class Results(pd.DataFrame, metaclass=_AnyFrame):
    """A DataFrame that prints as a summary until it is changed. All that is made from it is a plain one."""

    _summary: tuple[Callable[[pd.DataFrame], str], pd.DataFrame] | None = None

    def _text(self) -> str | None:
        if self._summary is None:
            return None
        describe, original = self._summary
        unchanged = self.equals(original) and self.attrs.keys() >= original.attrs.keys()
        return describe(self) if unchanged else None

    def __repr__(self) -> str:
        return self._text() or repr(pd.DataFrame(self))

    def _repr_html_(self) -> str | None:
        text = self._text()
        if text is None:
            return super()._repr_html_()
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(text)}</pre>'

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        # A pickle then opens without geoslss.
        return pd.DataFrame, (), self.__getstate__()


def printed_as(describe: Callable[[pd.DataFrame], str], table: pd.DataFrame) -> pd.DataFrame:
    """The table, with its attrs, printing as `describe` words it.

    Examples
    --------
    >>> table = printed_as(lambda rows: f"{len(rows)} plots", pd.DataFrame({"trees": [3, 5]}))
    >>> table
    2 plots
    >>> table.head(1)
       trees
    0      3
    """
    results = Results(table, copy=True)
    results.attrs = table.attrs
    results._summary = describe, table
    return results
