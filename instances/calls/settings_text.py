"""The commented instance.toml of an import."""

import json

from .estimates import Timing
from .request import Request

_SHIFTS = """\
# Assumed. Put in your own shift types, starts and costs. A cost is for one shift, and by default is its hours.
[[shift]]
name = "8h"
hours = 8
starts = ["00:00", "02:00", "04:00", "06:00", "08:00", "10:00", "12:00", "14:00", "16:00", "18:00", "20:00", "22:00"]
cost = 8.8

[[shift]]
name = "12h"
hours = 12
starts = ["06:00", "08:00", "10:00", "12:00", "14:00", "16:00", "18:00", "20:00", "22:00"]
cost = 12
# limit = 10    # the most shifts of this type in a cycle
# breaks = [{ minutes = 30, earliest_hours = 4, latest_hours = 7 }]

# [limits]
# fleet = 20    # units on duty at once
# open_bases = 12
"""


def settings_text(request: Request, timing: Timing) -> str:
    name = json.dumps("".join(filter(str.isprintable, request.calls.stem)), ensure_ascii=False)
    distribution = "exponential" if timing.cv.value == 1 else "gamma"
    rule = f"""\
# Assumed: a drive takes fixed_minutes plus minutes_per_km for each km in a straight line.
# For road times, delete this section and add a travel.csv.
[travel]
minutes_per_km = {request.minutes_per_km!r}
fixed_minutes = {request.fixed_minutes!r}
"""
    return f"""\
# Made by `shiftcube import`. import-notes.txt says how each row of the log was used.
format = 1
name = {name}
cycle = "{request.cycle}"

[service]
# All busy time except the drive to the call: {timing.on_scene.source}.
on_scene_minutes = {float(f"{timing.on_scene.value:.4g}")}
# Its coefficient of variation, which only simulation uses: {timing.cv.source}.
on_scene_distribution = "{distribution}"
on_scene_cv = {round(timing.cv.value, 3)}
# Added to each response time: {timing.turnout.source}.
turnout_minutes = {round(timing.turnout.value, 2)}
# Assumed: how much drives vary round their mean, as the sigma of a lognormal.
travel_spread = 0.4

# Assumed, unless you gave it: this share of calls is to be reached within so many minutes, in every hour.
[target]
response_minutes = {request.response_minutes!r}
service_level = {request.service_level!r}

{"# Drives are in travel.csv." + chr(10) if request.travel else rule}
{_SHIFTS}"""
