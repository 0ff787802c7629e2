"""Time is whole minutes from 00:00 (Monday 00:00 in a weekly cycle)."""

DAY = 24 * 60
WEEK = 7 * DAY
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def time_label(minute: int, cycle_minutes: int) -> str:
    """`06:00`, or `Mon 06:00` in a weekly cycle."""
    day, rest = divmod(int(minute) % cycle_minutes, DAY)
    clock = f"{rest // 60:02d}:{rest % 60:02d}"
    return clock if cycle_minutes == DAY else f"{DAY_NAMES[day]} {clock}"
