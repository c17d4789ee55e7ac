import { compile } from "../../problem/expression/evaluate.js";
import { constant, operation } from "../../problem/expression/tree.js";
import type { Problem } from "../../problem/problem.js";
import { inCalendarTime } from "../compile/to-equation.js";
import { coefficientsOf, type Equation, initialState, stateNames } from "../equation.js";
import { readsOnlyTime } from "../planning/breaks.js";
import type { Reading } from "../scheme.js";
import type { Greeks } from "../solution.js";
import { BUMP, type Bump, type Bumps } from "./bumps.js";
import { type Estimate, limitOfGreek, scaled, sumOf, UNKNOWN, widen } from "./estimates.js";
import { featureSensitivities } from "./feature-greeks.js";
import type { Refined } from "./refine.js";

export type GreekName = Exclude<keyof Greeks, "occupation">;

/** The Greeks at one probe. One that does not exist is NaN. */
export interface GreekEstimates {
  readonly plain: Partial<Record<GreekName, Estimate>>;
  readonly features: ReadonlyMap<string, Estimate>;
}

/** The problem with its fixings at time 0 already accrued, if it has any. */
export function afterTodaysFixings(problem: Problem): Problem | undefined {
  const features = problem.features.map((feature) => {
    if (feature.kind !== "integral" || feature.fixings?.[0]?.time !== 0) return feature;
    const { start } = problem.model;
    const weight =
      start >= feature.lower && start < feature.upper ? compile(feature.weight, ["x", "t"])([start, 0]) : 0;
    const mass = feature.fixings.reduce((sum, fixing) => (fixing.time === 0 ? sum + fixing.mass : sum), 0);
    return {
      ...feature,
      initial: feature.initial + mass * weight,
      fixings: feature.fixings.filter(({ time }) => time > 0),
    };
  });
  return features.some((feature, k) => feature !== problem.features[k]) ? { ...problem, features } : undefined;
}

/** A one-sided difference is off by about this many times the bump's share of the scale on which the value moves. */
const BUMP_BIAS = 8;
/** Neighbouring nodes share most of their rounding, and differ by about this share of their value. */
const NODE_ROUNDING = 4e-15;
/** Below this share of its usual size, a Greek is near a change of sign and has no digits of its own. */
const NEGLIGIBLE = 1e-7;
const LEAST_RATE = 1e-3;
const VOLATILITY_SAMPLES = [0, 0.25, 0.5, 0.75];

/** The coefficients at one spot today, and the moves over which the value changes by about itself. */
interface Local {
  readonly rate: number;
  /** These two are of x itself, also for a price. */
  readonly drift: number;
  readonly variance: number;
  /** The factor's drift, its variance, and its covariance with x itself. */
  readonly factor: readonly number[];
  readonly scales: { readonly spot: number; readonly volatility: number; readonly rate: number };
}

function localReader(equation: Equation, { horizon }: Problem): (spot: number) => Local {
  const names = stateNames(equation);
  const [drift, variance, rate, ...ofFactor] = coefficientsOf(equation).map((part) => compile(part, names));
  return (spot) => {
    const state = initialState(equation).with(0, spot);
    const unit = equation.scale === "price" ? spot : 1;
    const today = variance(state);
    const time = Math.min(horizon.time, horizon.variance / today || 0);
    const samples = VOLATILITY_SAMPLES.map((share) => variance(state.with(1, time < Infinity ? share * time : 0)) || 0);
    const volatility = Math.sqrt(samples.reduce((sum, sample) => sum + sample) / samples.length);
    const deviation = Math.min(volatility * Math.sqrt(time), equation.scale === "price" ? 1 : Infinity);
    return {
      rate: rate(state),
      drift: drift(state) * unit,
      variance: today * unit * unit,
      factor: ofFactor.map((f, k) => f(state.with(1, 0)) * (k === 2 ? unit : 1)),
      scales: {
        spot: deviation * unit || Math.abs(spot) || 1,
        volatility: volatility || 1,
        rate: Math.min((equation.scale === "price" && deviation) || 1, 1) / time || 1,
      },
    };
  };
}

/** Where one stops at once, theta is that of the payoff as time passes and features accrue. */
function thetaOfPayoff(equation: Equation, spot: number): Estimate {
  const names = stateNames(equation);
  const state = initialState(equation).with(0, spot);
  const dt = 1e-7 * Math.min(equation.duration, 1);
  const speeds = equation.accruals.map(({ speed, level }) => (level !== undefined ? 0 : compile(speed, names)(state)));
  const payoff = compile(equation.payoff, names);
  const after = (time: number): number =>
    payoff(state.map((now, k) => now + time * (k === 1 ? 1 : (speeds[k - 2] ?? 0))));
  const [value, coarser] = [dt, 2 * dt].map((time) => (after(time) - after(0)) / time);
  const error = value === 0 ? 0 : 2 * Math.abs(coarser - value) + (NODE_ROUNDING * Math.abs(after(0))) / dt;
  return { value, error, floor: error };
}

/** Reads the Greeks off the levels of a refinement, as often as levels are added to it. */
export class GreekReader {
  private readonly equation: Equation;
  private readonly localAt: (spot: number) => Local;

  constructor(
    private readonly problem: Problem,
    private readonly refined: Refined,
    private readonly bumps: Bumps,
    private readonly wanted: ReadonlySet<keyof Greeks>,
  ) {
    this.equation = inCalendarTime(problem);
    this.localAt = localReader(this.equation, problem);
  }

  /**
   * Adds what no finer grid shows to a derivative of some order, on some scale. Truncation is a Gaussian tail, which
   * each derivative multiplies by its reach.
   */
  private completed(estimate: Estimate, probe: number, scale: number, order: number, bias = 0): Estimate {
    const { plan, verdicts } = this.refined;
    const { value, truncation = 0 } = verdicts[probe];
    const usual = Math.max(Math.abs(value), 0.01 * plan.magnitude) / scale ** order;
    const unseen = truncation * (Math.max(plan.reach, 1) / scale) ** order + bias * Math.abs(estimate.value);
    return widen(estimate, unseen, NEGLIGIBLE * usual);
  }

  /** A part of each level's reading, extrapolated. It is a derivative of some order, on some scale. */
  private limit(probe: number, part: (reading: Reading) => number, scale: number, order: number): Estimate {
    const { levels, plan, verdicts } = this.refined;
    const values = levels.map(({ run }) => part(run.readings[probe]));
    const cells = levels[levels.length - 1].refinement / scale;
    const noise = NODE_ROUNDING * Math.abs(verdicts[probe].value) * cells ** order;
    const limit = limitOfGreek(levels, values, plan.scheme.expansion, noise);
    const blur = levels[levels.length - 1].run.blur?.[probe];
    return this.completed(blur ? widen(limit, Math.abs(part(blur))) : limit, probe, scale, order);
  }

  /** The first and the second derivative in the factor, and the mixed one. They are 0 if nothing reads it. */
  private inFactor(probe: number, { scales, factor: [drift, variance] }: Local): Estimate[] {
    const { plan, levels } = this.refined;
    const time = Math.min(this.problem.horizon.time, 1);
    const scale = Math.sqrt(variance * time) + Math.abs(drift) * time || 1;
    const unread = levels[0].run.readings[probe].factor === undefined;
    if (unread && (plan.equation.factor || plan.scheme.method === "characteristic")) return [UNKNOWN, UNKNOWN, UNKNOWN];
    return [
      this.limit(probe, ({ factor }) => factor?.slope ?? 0, scale, 1),
      this.limit(probe, ({ factor }) => factor?.curvature ?? 0, scale, 2),
      this.limit(probe, ({ factor }) => factor?.cross ?? 0, Math.sqrt(scale * scales.spot), 2),
    ];
  }

  /** ∂ₒu = rate·u − drift·∂ₓu − ½σ²∂ₓₓu, by the equation itself. */
  private theta(
    probe: number,
    spot: number,
    local: Local,
    delta: Estimate,
    gamma: Estimate,
    inFactor: readonly Estimate[],
  ): Estimate {
    const { horizon, exit } = this.problem;
    const beyond = exit && !exit.dates && (spot < exit.lower || spot > exit.upper);
    if (beyond || Math.min(horizon.time, horizon.variance) === 0) return { value: 0, error: 0, floor: 0 };
    const { levels, verdicts } = this.refined;
    const { stopped, eventful } = levels[levels.length - 1].run.readings[probe];
    if (eventful) return UNKNOWN;
    if (stopped) return thetaOfPayoff(this.equation, spot);
    const { value, error } = verdicts[probe];
    const terms = [scaled({ value, error, floor: error }, local.rate), scaled(delta, -local.drift)];
    const ofFactor = inFactor.map((estimate, k) => scaled(estimate, -local.factor[k] / (k === 1 ? 2 : 1)));
    return sumOf([...terms, scaled(gamma, -local.variance / 2), ...ofFactor]);
  }

  /** Wide bumps suit a lone spot under American exercise, unless they could take the volatility near 0. */
  private takesWideBumps({ variance, scales }: Local, spot: number): boolean {
    const { model, exercise } = this.problem;
    const { plan, levels, verdicts } = this.refined;
    const today = Math.sqrt(variance) / (model.scale === "price" ? spot : 1);
    const refining = plan.layout !== undefined && levels.length > 1 && verdicts.length === 1;
    return (
      exercise.style === "american" && refining && readsOnlyTime(model.volatility) && today > scales.volatility / 2
    );
  }

  /** The derivative for a shift of some of the model's coefficients. */
  private async shifted(
    probe: number,
    fields: readonly ("volatility" | "rate" | "drift")[],
    scale: number,
    steps: Pick<Bump, "step" | "wide">,
  ): Promise<Estimate> {
    const { problem } = this;
    const change = (shift: number): Problem => {
      const changes = fields.map((field) => [field, operation("+", problem.model[field], constant(shift))]);
      return { ...problem, model: { ...problem.model, ...Object.fromEntries(changes) } };
    };
    const derivative = await this.bumps.derivative({ name: `model.${fields[0]}`, change, ...steps }, probe);
    return this.completed(derivative, probe, scale, 1, (BUMP_BIAS * steps.step) / scale);
  }

  async read(probe: number, spot: number): Promise<GreekEstimates> {
    const { problem, refined, wanted } = this;
    const local = this.localAt(spot);
    const { scales } = local;
    const delta = this.limit(probe, (reading) => reading.delta, scales.spot, 1);
    const gamma = this.limit(probe, (reading) => reading.gamma, scales.spot, 2);
    const inFactor = problem.model.factor ? this.inFactor(probe, local) : [];
    const plain: GreekEstimates["plain"] = {
      delta,
      gamma,
      theta: this.theta(probe, spot, local, delta, gamma, inFactor),
    };
    if (problem.model.factor) [plain.factorDelta, plain.factorGamma, plain.crossGamma] = inFactor;
    const { directions } = refined.plan.scheme;
    const slopes = directions.map((_, d) => this.limit(probe, (reading) => reading.slopes[d], 1, 1));
    const features = await featureSensitivities(problem, directions, slopes, this.bumps, probe);
    const wide = (scale: number): number | undefined => (this.takesWideBumps(local, spot) ? scale : undefined);
    if (wanted.has("vega")) {
      const steps = { step: 2 * BUMP * scales.volatility, wide: wide(scales.volatility) };
      plain.vega = await this.shifted(probe, ["volatility"], scales.volatility, steps);
    }
    if (wanted.has("rho")) {
      // An exercise boundary moves with the logarithm of the rate, and comes or goes at 0.
      const size = Math.abs(local.rate);
      const steps = { step: BUMP, wide: size < LEAST_RATE ? undefined : wide(Math.min(scales.rate, 2 * size)) };
      const fields = problem.model.scale === "price" ? (["rate", "drift"] as const) : (["rate"] as const);
      plain.rho = await this.shifted(probe, fields, scales.rate, steps);
    }
    return { plain, features };
  }
}

/** The values of the Greeks that exist, or their errors. A `cells` feature's are one list. */
export function greeksOf({ plain, features }: GreekEstimates, part: "value" | "error"): Greeks {
  const exists = ({ value, error }: Estimate): boolean => Number.isFinite(value + error);
  const greeks: Greeks = {};
  for (const name of Object.keys(plain) as GreekName[]) {
    const estimate = plain[name] as Estimate;
    if (exists(estimate)) greeks[name] = estimate[part] + 0;
  }
  if (![...features.values()].every(exists)) return greeks;
  const entries = new Map<string, number | number[]>();
  for (const [name, estimate] of features) {
    const list = name.endsWith("]") ? name.slice(0, name.indexOf("[")) : undefined;
    const figure = estimate[part] + 0;
    entries.set(list ?? name, list ? [...((entries.get(list) ?? []) as number[]), figure] : figure);
  }
  greeks.occupation = entries.size > 0 ? Object.fromEntries(entries) : {};
  return greeks;
}
