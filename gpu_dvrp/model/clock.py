"""Times as people read them."""

import math

DAY = 24 * 60


def clock_time(minutes: float) -> str:
    """Minutes as HH:MM:SS. Hours go on past 24 on later days, as in spreadsheets."""
    whole, seconds = divmod(round(abs(minutes) * 60), 60)
    return f"{'-' if minutes < 0 else ''}{whole // 60:02}:{whole % 60:02}:{seconds:02}"


def format_time(time: float, clock: bool) -> str:
    """A time for a message: a clock time where the input had them, or else a number."""
    if not (clock and math.isfinite(time)):
        return f"{time:g}" if abs(time) < 1e6 else f"{time:.0f}"  # Unix time stays whole
    days, minutes = divmod(round(time), DAY)
    text, unit = clock_time(minutes)[:-3], "days" if abs(days) > 1 else "day"
    return f"{text} ({days:+} {unit})" if days else text
