"""Write the models' equations for a notebook."""

from __future__ import annotations

import re
from typing import Any


def number(value: complex) -> str:
    """Return a number to four digits."""
    if value.imag == 0:
        text = f"{value.real:.4g}"
    elif value.real == 0:
        text = f"{value.imag:.4g}i"
    else:
        text = f"({value.real:.4g}{value.imag:+.4g}i)"
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", text)


def total(*terms: tuple[Any, str, str]) -> str:
    """Return a sum of terms ``(coefficient, its name if it is a function, factor)``."""
    written = []
    for coefficient, name, factor in terms:
        if callable(coefficient):
            written.append(rf"{name}\,{factor}")
        elif coefficient == 1 and factor:
            written.append(factor)
        elif coefficient != 0:
            written.append(rf"{number(coefficient)}\,{factor}")
    return " + ".join(written).replace("+ -", "- ") or "0"


def aligned(*lines: str) -> str:
    """Return displayed equations, lined up at each ``&``."""
    return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"
