"""Times as people read them."""

import math

DAY = 24 * 60


def clock_time(minutes: float) -> str:
    """Hours go on past 24 on later days, as spreadsheets have it."""
    whole, seconds = divmod(round(abs(minutes) * 60), 60)
    return f"{'-' if minutes < 0 else ''}{whole // 60:02}:{whole % 60:02}:{seconds:02}"


def spoken(time: float, clock: bool) -> str:
    """For a message: a clock time where the input had them."""
    if not (clock and math.isfinite(time)):
        return f"{time:g}" if abs(time) < 1e6 else f"{time:.0f}"  # Unix time stays whole
    days, minutes = divmod(round(time), DAY)
    return clock_time(minutes)[:-3] + (f" ({days:+} day{'s' * (abs(days) > 1)})" if days else "")
