"""Time is whole minutes from 00:00 (Monday 00:00 in a weekly cycle)."""

DAY = 24 * 60
WEEK = 7 * DAY
YEAR = 365 * DAY
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def time_label(minute: int, cycle_minutes: int) -> str:
    """Return a time as `06:00`, or as `Mon 06:00` in a weekly cycle."""
    day, rest = divmod(int(minute) % cycle_minutes, DAY)
    clock = f"{rest // 60:02d}:{rest % 60:02d}"
    return clock if cycle_minutes == DAY else f"{DAY_NAMES[day]} {clock}"


def period_word(minutes: int) -> str:
    """Return what a message calls a period of that length, such as "hour" or "4-hour period"."""
    if minutes in (60, DAY, WEEK):
        return {60: "hour", DAY: "day", WEEK: "week"}[minutes]
    return f"{minutes}-minute period" if minutes % 60 else f"{minutes // 60}-hour period"
