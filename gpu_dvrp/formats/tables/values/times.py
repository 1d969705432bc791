"""Times, dates and spans as people write them."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from gpu_dvrp.formats.tables.layout.grid import narrow
from gpu_dvrp.model.clock import DAY

EPOCH_SECONDS = range(10**9, 4 * 10**9)  # the years 2001 to 2096
_MOMENT = re.compile(
    r"""(?:(?:[a-z]{3,9},\s*)?(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}
        |\d{1,2}[-\s][a-z]{3,9}\.?[-\s]\d{2,4}|[a-z]{3,9}\.?\s\d{1,2},?\s\d{4})(?:t|,?\s+|$))?
    (?:(?P<hour>\d{1,3})(?:(?:[:h]|\.(?=\d\d\s*[ap]))(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?
        \s*(?:(?P<half>[ap])\.?m\.?|(?P<word>uhr|h))?
        \s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?""",
    re.VERBOSE | re.ASCII,
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()


class Moment(NamedTuple):
    day: str | None
    minutes: float | None  # None for a date alone
    zone: float | None  # minutes ahead of UTC


def parse_moment(cell: str) -> Moment | None:
    """None if this is no clock time or date. Raises ValueError for an impossible one."""
    found = _MOMENT.fullmatch(" ".join(narrow(cell).lower().split()))
    if not found or not (found["date"] or found["minute"] or found["half"] or found["word"]):
        return None
    if (found["zone"] or "").startswith("-") and not (found["date"] or found["second"]):
        return None  # 8:00-12:00 is a span
    if found["hour"] is None:
        return Moment(found["date"], None, None)
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if max(minute, second) >= 60 or (found["half"] and hour > 12):
        raise ValueError(f"{cell} is not a time of day")
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    zone = None
    if text := found["zone"]:
        digits = re.sub(r"\D", "", text).ljust(4, "0")
        zone = (int(digits[:2]) * 60 + int(digits[2:])) * (-1 if text[0] == "-" else 1)
    return Moment(found["date"], hour * 60 + minute + second / 60, zone)


def moment_of_epoch(number: float) -> Moment | None:
    """From Unix time, in seconds or milliseconds."""
    for seconds in (number, number / 1000):
        if int(seconds) in EPOCH_SECONDS:
            days, rest = divmod(seconds, DAY * 60)
            return Moment((date(1970, 1, 1) + timedelta(days)).isoformat(), rest / 60, 0)
    return None


def ordinal(text: str, day_first: bool) -> int | None:
    parts = re.findall(r"\d+|[a-z]+", text)
    try:
        if names := [part for part in parts if part.isalpha()]:
            day, year = (int(part) for part in parts if part.isdigit())
            month = _MONTHS.index(names[0][:3]) + 1
        elif len(parts[0]) == 4:
            year, month, day = map(int, parts)
        else:
            day, month, year = map(int, parts)
            if not day_first and "." not in text:
                day, month = month, day
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return None


def split_window(cell: str) -> tuple[str, str]:
    """Raises ValueError unless the cell is one span such as 8:00-12:00."""
    cell = narrow(cell)
    for separator in (r"\s+(?:-|–|—|to|bis|à|a|tot)\s+", r"\s*[–—~]\s*", "-", "/", "[,;]"):
        parts = re.split(separator, cell.strip("[]()"))
        if separator == "[,;]" and cell[0] not in "[(":
            break
        if len(parts) == 2:
            return parts[0].strip(), parts[1].strip()
    raise ValueError(f"{cell[:40]!r} is not one span of time, such as 8:00-12:00")


def split_windows(cell: str) -> list[tuple[str, str]]:
    """One span or several, such as 8:00-10:00; 14:00-16:00."""
    cell = narrow(cell)
    try:
        return [split_window(cell)]
    except ValueError:
        parts = re.findall(r"[(\[][^][()]+[)\]]", cell) or re.split(
            r"[;|&+]|,\s|(?<=:\d\d),|\b(?:and|or|und|et)\b", cell
        )
        if len(parts) < 2 or not all(part.strip() for part in parts):
            raise
    return [split_window(part.strip()) for part in parts]
