r"""The compiled exact step of complex Riccati units.

With constant coefficients, the flow of :math:`\dot z = a z^2 + b z + c` over a time h is

.. math:: z \mapsto \frac{z + T (b z / 2 + c)}{1 - T (a z + b / 2)},
          \qquad T = \frac{\tan(\sqrt{k}\, h)}{\sqrt{k}}, \qquad k = a c - b^2 / 4 .

For all but the fastest units a ratio of two quadratics in :math:`k h^2` gives T to rounding. That
is no slower than reading T from memory, and it lets h and the coefficients change at every step.
"""

from __future__ import annotations

import cmath

import numpy as np

from .checks import Complexes, Floats
from .compiled import BLOCK, inlined, kernel

# Up to this |k h²|, the ratio's relative error is below 4e-14.
SLOW = 0.05


@inlined
def _quotient(top: complex, bottom: complex) -> complex:
    # Python's complex division branches, which would stop the loop from vectorising.
    product = top * bottom.conjugate()
    scale = 1 / (bottom.real * bottom.real + bottom.imag * bottom.imag)
    return complex(product.real * scale, product.imag * scale)


@inlined
def _tangent(x: complex, h: float) -> tuple[complex, complex]:
    """Return the top and bottom of the Padé approximant to T, for x = k h²."""
    square = x * x
    top = complex(
        h - h / 9 * x.real + h / 945 * square.real, h / 945 * square.imag - h / 9 * x.imag
    )
    bottom = complex(
        1 - 4 / 9 * x.real + 1 / 63 * square.real, 1 / 63 * square.imag - 4 / 9 * x.imag
    )
    return top, bottom


@inlined
def _is_fast(x: complex) -> bool:
    return x.real * x.real + x.imag * x.imag > SLOW * SLOW


@kernel
def _flow(z: complex, a: complex, half_b: complex, c: complex, h: float) -> complex:
    """Step one unit, however fast."""
    x = (a * c - half_b * half_b) * (h * h)
    if _is_fast(x):
        angle = cmath.sqrt(x)
        top, bottom = h * cmath.tan(angle), angle
    else:
        top, bottom = _tangent(x, h)
    return _quotient(bottom * z + top * (half_b * z + c), bottom - top * (a * z + half_b))


@kernel
def sweep(
    first: int,
    last: int,
    state: Floats,
    offsets: Floats,
    weight: float,
    table: Complexes,
    h: float,
    sums: Complexes,
) -> None:
    """Step the units of blocks ``first`` to ``last`` in place, and sum each block.

    ``state`` holds the real and the imaginary parts of rows of units, one row after another.
    ``table[:, row]`` holds a, b and c for a row, and a shift to add to its units beforehand.
    The i-th unit of each row adds ``weight * offsets[i]`` to c. The offsets must rise.
    """
    members = offsets.size
    per_row = (members + BLOCK - 1) // BLOCK
    for block in range(first, last):
        row, low = (block, 0) if per_row == 1 else (block // per_row, block % per_row * BLOCK)
        high, base = min(low + BLOCK, members), row * members
        a, half_b, c, shift = table[0, row], table[1, row] * 0.5, table[2, row], table[3, row]
        x0, slope = (a * c - half_b * half_b) * (h * h), a * (weight * h * h)
        total = 0j

        # The fast units sit at the two ends, because the offsets rise.
        while low < high:
            if high - low == 1 or _is_fast(x0 + slope * offsets[low]):
                i = low
                low += 1
            elif _is_fast(x0 + slope * offsets[high - 1]):
                high -= 1
                i = high
            else:
                break
            z = complex(state[0, base + i], state[1, base + i]) + shift
            z = _flow(z, a, half_b, c + weight * offsets[i], h)
            state[0, base + i], state[1, base + i] = z.real, z.imag
            total += z
        if low < high:
            re, im = state[0, base + low : base + high], state[1, base + low : base + high]
            total += _sweep_slow(re, im, offsets[low:high], weight, a, half_b, c, shift, h)
        sums[block] = total


@kernel
def _sweep_slow(
    re: Floats,
    im: Floats,
    offsets: Floats,
    weight: float,
    a: complex,
    half_b: complex,
    c: complex,
    shift: complex,
    h: float,
) -> complex:
    """Step a run of slow units with vector instructions, and return their sum."""
    sum_re = sum_im = 0.0
    if a == 1:
        # Completing the square, with w = z + b/2, saves a third of the arithmetic.
        k0, shift = c - half_b * half_b, shift + half_b
        for i in range(re.size):
            w = complex(re[i] + shift.real, im[i] + shift.imag)
            k = complex(k0.real + weight * offsets[i], k0.imag)
            top, bottom = _tangent(complex(k.real * (h * h), k.imag * (h * h)), h)
            z = _quotient(bottom * w + top * k, bottom - top * w) - half_b
            re[i], im[i] = z.real, z.imag
            sum_re += z.real
            sum_im += z.imag
    else:
        for i in range(re.size):
            z = complex(re[i] + shift.real, im[i] + shift.imag)
            own = complex(c.real + weight * offsets[i], c.imag)
            top, bottom = _tangent((a * own - half_b * half_b) * np.complex128(h * h), h)
            z = _quotient(bottom * z + top * (half_b * z + own), bottom - top * (a * z + half_b))
            re[i], im[i] = z.real, z.imag
            sum_re += z.real
            sum_im += z.imag
    return complex(sum_re, sum_im)
