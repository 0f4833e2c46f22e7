"""Figures in words, where the library and its reports must agree."""

import math


def confidence(delta: float) -> str:
    """`1 - delta` as a percentage that is never rounded up."""
    return f"{math.floor((1 - delta) * 1e8 + 1e-6) / 1e6:.8g}%" if delta > 1e-8 else "99.999999%"
