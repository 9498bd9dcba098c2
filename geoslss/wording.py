"""Numbers and tables as people read them."""

from __future__ import annotations

import math


def decimals(scale: float, digits: int) -> int:
    """How many decimal places show `scale` to so many significant digits. Whole numbers are never rounded."""
    return max(0, digits - 1 - math.floor(math.log10(abs(scale)))) if scale else 0


def fixed(value: float, places: int) -> str:
    """A number to so many decimal places, with no minus sign on a zero."""
    return f"{round(float(value), places) + 0.0:,.{places}f}" if math.isfinite(value) else "-"


def figures(value: float, digits: int = 4) -> str:
    """A number in running text: to significant digits, without trailing zeros.

    Examples
    --------
    >>> figures(123456.7), figures(1.47512), figures(0.00012345, 2), figures(40.0)
    ('123,457', '1.475', '0.00012', '40')
    """
    text = fixed(value, decimals(value, digits) if math.isfinite(value) else 0)
    return text.rstrip("0").rstrip(".") if "." in text else text


def number(value: float, error: float | None = None) -> str:
    """A number in a table: to the third significant digit of its `error`, by default of itself.

    Examples
    --------
    >>> number(12345.678, 250.0), number(0.012345), number(float("nan"))
    ('12,346', '0.0123', '-')
    """
    # An error under a millionth of the value would ask for digits that nobody measured.
    scale = error if error and error > 1e-6 * abs(value) else value
    return fixed(value, min(decimals(scale, 3), 12) if math.isfinite(scale) else 0)


def measure(value: float) -> str:
    """A length or size to three decimals, as programs read it too: no exponent, commas or trailing zeros.

    Examples
    --------
    >>> measure(9000.0), measure(-0.125), measure(-1e-9)
    ('9000', '-0.125', '0')
    """
    return fixed(value, 3).replace(",", "").rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """A share as a percentage that reads 100% only when it is.

    Examples
    --------
    >>> percent(0.95), percent(0.9996), percent(37 / 40)
    ('95%', '99.96%', '92.5%')
    """
    texts = [figures(100 * share, digits) for digits in range(3, 9)]
    return next((text for text in texts if text != "100"), "100") + "%"


def counted(count: int, noun: str) -> str:
    """'1 plot' or '2 plots'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: list[list[str]], text_columns: int) -> str:
    """Columns of text, the first few set left and the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
