"""Read float64 with integer instructions, which every device runs fast and to the same bits.

A float is the 64-bit word that holds it.
"""

FRACTION, BIAS, NOT_FINITE = 52, 1023, 0x7FF


def exponent_of(word: int) -> int:
    """A finite float's magnitude is below 2 ** (this - BIAS + 1)."""
    return word >> FRACTION & NOT_FINITE


def in_units(word: int, unit: int) -> int:
    """A float in multiples of 2 ** unit, towards zero. From 2 ** 62 on, it is 2 ** 61 or more."""
    mantissa = (word & (1 << FRACTION) - 1 | 1 << FRACTION) << 9
    size = mantissa >> max(min(unit + BIAS + 61 - exponent_of(word), 63), 0)
    return -size if word < 0 else size


def power_of_two(exponent: int) -> int:
    return exponent + BIAS << FRACTION
