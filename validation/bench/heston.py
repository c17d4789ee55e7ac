"""QuantLib's side of heston.ts. Reads a request on stdin and answers on stdout, both as JSON."""

import json
import sys
import time

import QuantLib as ql

TODAY = ql.Date(1, 1, 2020)
DAYS = ql.Actual360()
ql.Settings.instance().evaluationDate = TODAY


def model_of(model: dict) -> ql.HestonModel:
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(TODAY, model[key], DAYS)) for key in ("rate", "dividendYield")]
    names = ("variance", "meanReversion", "longRunVariance", "volatilityOfVariance", "correlation")
    spot = ql.QuoteHandle(ql.SimpleQuote(model["spot"]))
    return ql.HestonModel(ql.HestonProcess(*curves, spot, *(model[name] for name in names)))


def run(problem: dict, sizes: list) -> dict:
    """The value, and the least CPU time of the runs that fit in half a second, on the engine's default scheme."""
    terms = problem["contract"]
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if terms["right"] == "call" else ql.Option.Put, terms["strike"])
    expiry = TODAY + round(360 * terms["maturity"])
    exercise = ql.AmericanExercise(TODAY, expiry) if "exercise" in terms else ql.EuropeanExercise(expiry)
    if terms["type"] == "barrier":
        option, engine = ql.BarrierOption(ql.Barrier.DownOut, terms["lower"], 0, payoff, exercise), ql.FdHestonBarrierEngine
    else:
        option, engine = ql.VanillaOption(payoff, exercise), ql.FdHestonVanillaEngine
    option.setPricingEngine(engine(model_of(problem["model"]), *sizes))
    times: list = []
    while sum(times) < 0.5:
        started = time.process_time()
        option.recalculate()
        times.append(time.process_time() - started)
    return {"version": ql.__version__, "value": option.NPV(), "seconds": min(times)}


json.dump(run(**json.load(sys.stdin)), sys.stdout)
