"""QuantLib's side of quantlib.ts. Reads a request on stdin and answers on stdout, both as JSON.

A grid counts only if it is within the target and stays so when any of its sizes is doubled. Otherwise errors of
opposite sign cancel on some coarse grid, which only someone who knows the answer could pick.
"""

import itertools
import json
import math
import sys
import time

import QuantLib as ql

TODAY = ql.Date(1, 1, 2020)
DAYS = ql.Actual360()
ql.Settings.instance().evaluationDate = TODAY

# Douglas is Crank-Nicolson in one dimension, and the other splitting schemes only add stages to it.
SCHEMES = [("Douglas", 0), ("Douglas", 2), ("TrBDF2", 0), ("ModifiedCraigSneyd", 0)]


def date(years: float) -> ql.Date:
    return TODAY + round(360 * years)


def process_of(model: dict) -> ql.BlackScholesMertonProcess:
    def curve(rate: float) -> ql.YieldTermStructureHandle:
        return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))

    volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), model["volatility"], DAYS)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(model["spot"])),
        curve(model["dividendYield"]),
        curve(model["rate"]),
        ql.BlackVolTermStructureHandle(volatility),
    )


def option_of(problem: dict) -> ql.Instrument:
    terms, dividends = problem["contract"], problem["model"].get("dividends")
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if terms["right"] == "call" else ql.Option.Put, terms["strike"])
    expiry = date(terms["maturity"])
    if dividends:
        dates, amounts = [date(each["time"]) for each in dividends], [each["amount"] for each in dividends]
        return ql.DividendVanillaOption(payoff, ql.AmericanExercise(TODAY, expiry), dates, amounts)
    if terms.get("exercise") == "american":
        return ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, expiry))
    exercise = ql.EuropeanExercise(expiry)
    if terms["type"] == "barrier":
        return ql.BarrierOption(ql.Barrier.DownOut, terms["lower"], 0, payoff, exercise)
    fixings = [date(years) for years in terms["fixings"]]
    return ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0, 0, fixings, payoff, exercise)


def grid_engine(race: dict, grid: dict) -> ql.PricingEngine:
    process, kind = process_of(race["problem"]["model"]), race["problem"]["contract"]["type"]
    if kind == "asian":
        return ql.FdBlackScholesAsianEngine(process, *grid["sizes"])
    engine = ql.FdBlackScholesBarrierEngine if kind == "barrier" else ql.FdBlackScholesVanillaEngine
    return engine(process, *grid["sizes"], grid["damping"], getattr(ql.FdmSchemeDesc, grid["scheme"])())


def run(race: dict, engine: ql.PricingEngine, seconds: float = 0) -> dict:
    """The true error, and the least CPU time of the runs that fit in `seconds`."""
    option = option_of(race["problem"])
    option.setPricingEngine(engine)
    best, deadline = math.inf, time.process_time() + seconds
    while best == math.inf or time.process_time() < deadline:
        started = time.process_time()
        option.recalculate()
        best = min(best, time.process_time() - started)
    return {"error": option.NPV() - race["value"], "seconds": best}


def search_plane(race: dict) -> dict:
    """The quickest scheme and grid, trying sizes a factor of √2 apart in order of work."""
    best, least_seconds, least_work = None, math.inf, 3e7
    for scheme, damping in SCHEMES:
        errors: dict = {}

        def grid_at(rung: tuple) -> dict:
            return {"scheme": scheme, "damping": damping, "sizes": [round(25 * 2 ** (k / 2)) for k in rung]}

        def within(rung: tuple) -> bool:
            if rung not in errors:
                errors[rung] = run(race, grid_engine(race, grid_at(rung)))["error"]
            return abs(errors[rung]) <= race["target"]

        for i, j in sorted(itertools.product(range(22), range(2, 20)), key=sum):
            work = math.prod(grid_at((i, j))["sizes"])
            if work > 1.1 * least_work:
                break
            if all(within(rung) for rung in [(i, j), (i + 2, j), (i, j + 2)]):
                seconds = run(race, grid_engine(race, grid_at((i, j))), 0.3)["seconds"]
                least_work = min(least_work, work)
                if seconds < least_seconds:
                    best, least_seconds = grid_at((i, j)), seconds
    return best


def search_asian(race: dict) -> dict:
    """Three axes are too many to scan. The error is a sum of c/n² terms, so measure each c and choose from those."""

    def grid_of(sizes: list) -> dict:
        return {"scheme": "Douglas", "damping": 0, "sizes": list(sizes)}

    def error(sizes: list) -> float:
        return run(race, grid_engine(race, grid_of(sizes)))["error"]

    base = [48, 200, 200]
    doubled = [[n * (2 if k == axis else 1) for k, n in enumerate(base)] for axis in range(3)]
    constants = [(error(base) - error(finer)) * n * n * 4 / 3 for n, finer in zip(base, doubled)]

    def counts(sizes: tuple) -> bool:
        terms = [c / n**2 for c, n in zip(constants, sizes)]
        return all(abs(sum(terms) - 0.75 * term) <= race["target"] for term in [0, *terms])

    ladder = [round(100 * 1.05**k) for k in range(70)]
    return grid_of(min(filter(counts, itertools.product(range(24, 400, 12), ladder, ladder)), key=math.prod))


def other_engines(race: dict) -> dict:
    process, kind = process_of(race["problem"]["model"]), race["problem"]["contract"]["type"]
    if kind == "barrier":
        return {"closed form": ql.AnalyticBarrierEngine(process)}
    if kind == "asian" or "dividends" in race["problem"]["model"]:
        return {}
    presets = {name: getattr(ql.QdFpAmericanEngine, f"{name}Scheme")() for name in ("fast", "accurate")}
    return {f"integral equation, {name}": ql.QdFpAmericanEngine(process, preset) for name, preset in presets.items()}


def answer(race: dict) -> dict:
    if "grid" not in race:
        return (search_asian if race["problem"]["contract"]["type"] == "asian" else search_plane)(race)
    return {
        "version": ql.__version__,
        "grid": run(race, grid_engine(race, race["grid"]), 0.7),
        "others": {name: run(race, engine, 0.05) for name, engine in other_engines(race).items()},
    }


json.dump(answer(json.load(sys.stdin)), sys.stdout)
