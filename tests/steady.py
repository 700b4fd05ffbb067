"""Outage logs in which every day is alike, so that their figures can be worked out by hand."""

from datetime import timedelta

HEADER = "feeder,start,minutes,customers"


def daily(feeders, first, days, minutes=60):
    return [
        f"{feeder},{first + timedelta(n)} 10:00,{minutes},10"
        for feeder in feeders
        for n in range(days)
    ]
