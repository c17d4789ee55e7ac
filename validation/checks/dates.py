"""QuantLib's answers to the cases of dates.ts, which come as JSON on standard input."""
import json
import sys

import QuantLib as ql

CALENDARS = {
    "none": ql.NullCalendar(),
    "weekends": ql.WeekendsOnly(),
    "nyse": ql.UnitedStates(ql.UnitedStates.NYSE),
    "target": ql.TARGET(),
}
ROLLS = {
    "following": ql.Following,
    "modified-following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified-preceding": ql.ModifiedPreceding,
    "none": ql.Unadjusted,
}
day = ql.DateParser.parseISO


def years(name, calendar, start, end):
    counter = {
        "actual/365": ql.Actual365Fixed(),
        "actual/360": ql.Actual360(),
        "actual/actual": ql.ActualActual(ql.ActualActual.ISDA),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "business/252": ql.Business252(calendar),
    }[name]
    return counter.yearFraction(start, end) if start <= end else -counter.yearFraction(end, start)


def after(calendar, start, tenor):
    """QuantLib's days are business days, which are our B."""
    if tenor.endswith("B"):
        return calendar.advance(start, int(tenor[:-1]), ql.Days)
    return calendar.adjust(start + ql.Period(tenor), ql.Following)


def schedule(calendar, start, end, every, roll):
    if every.endswith("B"):
        days = [start + k for k in range(1, end - start + 1) if calendar.isBusinessDay(start + k)]
        count = int(every[:-1])
        return sorted(set(days[count - 1 :: count] + days[-1:]))
    return list(ql.Schedule(start, end, ql.Period(every), calendar, roll, roll, ql.DateGeneration.Forward, False))[1:]


def answer(case):
    calendar, today, end = CALENDARS[case["calendar"]], day(case["valuationDate"]), day(case["to"])
    return {
        "years": years(case["dayCount"], calendar, today, day(case["date"])),
        "tenor": after(calendar, today, case["tenor"]).ISO(),
        "schedule": [d.ISO() for d in schedule(calendar, today, end, case["every"], ROLLS[case["roll"]])],
    }


def holidays(calendar):
    first, last = day("2000-01-01"), day("2050-12-31")
    return [(first + k).ISO() for k in range(last - first + 1) if not calendar.isBusinessDay(first + k)]


request = json.load(sys.stdin)
closed = {name: holidays(calendar) for name, calendar in CALENDARS.items()}
for closing in request["laterClosings"]:
    CALENDARS["nyse"].addHoliday(day(closing))
json.dump({"version": ql.__version__, "closed": closed, "answers": [answer(case) for case in request["cases"]]}, sys.stdout)
