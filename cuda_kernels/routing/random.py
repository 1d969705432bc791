"""Counter-based random numbers: no state, so every device, thread and batch draws the same.

Products stay below 2**63, so Python's integers and the compilers' agree.
"""

MASK = 0xFFFFFFFF


def scramble(bits: int) -> int:
    """A 32-bit bijection with good avalanche (multipliers from Chris Wellons's hash prospector)."""
    bits = ((bits ^ (bits >> 16)) * 0x21F0AAAD) & MASK
    bits = ((bits ^ (bits >> 15)) * 0x735A2D97) & MASK
    return bits ^ (bits >> 15)


def draw(key: int, counter: int) -> int:
    """32 random bits, which can serve as the key of a further stream."""
    return scramble(key ^ (((counter + 1) * 0x61C88647) & MASK))


def draw_below(key: int, counter: int, limit: int) -> int:
    return (draw(key, counter) * limit) >> 32


def log2(value: int) -> int:
    """256 times the binary logarithm of 1 to 2**32, within 3: a parabola between powers of two."""
    whole = 0
    for power in range(5):
        shift = 16 >> power
        whole += shift if value >> (whole + shift) else 0
    fraction = ((value << 8) >> whole) - 256
    return (whole << 8) + fraction + ((fraction * (256 - fraction) * 89) >> 16)


def exponential(bits: int) -> int:
    """256 times -ln(u), for the u in (0, 1) that 32 random bits stand for."""
    return (((32 << 8) - log2(bits | 1)) * 45426) >> 16
