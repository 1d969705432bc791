"""Fixed-point numbers of 64 bits, for the state of a day."""

UNIT = 10**9  # of a distance, a load, a cost or a share; `DAY.time_scale` is that of a time
INFINITE = 1 << 62
LARGEST = 1 << 61  # finite results stop here
RATE_POINT = 32  # the binary point of a cost for each unit of distance or time
MANTISSA = 1 << 31


def plus(time: int, duration: int) -> int:
    """A sum that cannot overflow. An infinite time stays as it is."""
    if time >= INFINITE or time <= -INFINITE:
        return time
    return max(min(time + duration, LARGEST), -LARGEST)


def share_of(value: int, share: int) -> int:
    """Exactly `value * share // UNIT`, for a share of at most UNIT."""
    return value // UNIT * share + value % UNIT * share // UNIT


def scaled(value: int, factor: int, divisor: int, shift: int) -> int:
    """About `value * factor / divisor * 2**shift`, to 29 bits. No argument is negative."""
    while value >= MANTISSA:
        value, shift = value >> 1, shift + 1
    while factor >= MANTISSA:
        factor, shift = factor >> 1, shift + 1
    while divisor >= MANTISSA:
        divisor, shift = divisor >> 1, shift - 1
    product = value * factor
    if product == 0:
        return 0
    while product < LARGEST:
        product, shift = product << 1, shift - 1
    result = product // max(divisor, 1)
    if shift <= 0:
        return min(result >> min(-shift, 62), LARGEST)
    return LARGEST if result > LARGEST >> min(shift, 62) else result << shift
