/** A place where a function varies on a short scale: a jump or a kink if `length` is 0, and else a smooth bump. */
export interface Singularity {
  readonly at: number;
  readonly length: number;
}

const fourth = (y: ArrayLike<number>, i: number): number =>
  Math.abs(y[i] - 4 * y[i + 1] + 6 * y[i + 2] - 4 * y[i + 3] + y[i + 4]);

/**
 * Zooms in on a window of five samples. Halving the spacing divides a fourth difference by 16 where the function is
 * smooth, but by 4 at a jump in curvature, by 2 at a kink and by 1 at a jump.
 */
function zoom(f: (at: number) => number, from: number, spacing: number, noise: number): Singularity | undefined {
  let [start, h] = [from, spacing];
  let window = [0, 1, 2, 3, 4].map((k) => f(start + k * h));
  const sizes = [fourth(window, 0)];
  for (;;) {
    const size = sizes[sizes.length - 1];
    const at = start + 2 * h;
    if (sizes.length > 2 && sizes[sizes.length - 3] > 150 * size && size > noise) {
      const second = Math.max(...[0, 1, 2].map((k) => Math.abs(window[k] - 2 * window[k + 1] + window[k + 2])));
      const swing = Math.max(second, Math.abs(window[3] - window[1]) * (size / second) ** 0.5);
      const length = h * Math.sqrt(swing / size) || h;
      return { at, length: length < 1e-5 * spacing ? 0 : length };
    }
    if (!(size > noise) || start + h / 4 === start || sizes.length > 60) {
      return sizes.length > 4 && sizes[0] < size * 6 ** sizes.length + noise * 5 ** sizes.length
        ? { at, length: 0 }
        : undefined;
    }
    h /= 2;
    const fine = window.flatMap((y, k) => (k < 4 ? [y, f(start + (2 * k + 1) * h)] : [y]));
    let best = 0;
    for (let k = 1; k < 5; k++) if (fourth(fine, k) > fourth(fine, best)) best = k;
    start += best * h;
    window = fine.slice(best, best + 5);
    sizes.push(fourth(window, 0));
  }
}

/** Beside each break, this many samples' width is searched again, this finely, and so on to this depth. */
const NEIGHBOURHOOD = { width: 5, samples: 20, depth: 6 };

/**
 * Where a function is tiny, by cancellation or underflow, rounding makes it a staircase. So noise is at least this
 * share of the largest sample, counted up to a cap that keeps small details beside a payoff of huge growth.
 */
const FLOOR = { share: 1e-19, cap: 1e3 };

function sample(f: (at: number) => number, from: number, to: number, samples: number): Float64Array {
  const h = (to - from) / samples;
  const y = new Float64Array(samples + 1);
  for (let i = 0; i <= samples; i++) y[i] = f(i === samples ? to : from + i * h);
  return y;
}

/** The singularities that stand out among even samples: at most one in each five. */
function scan(f: (at: number) => number, from: number, to: number, y: Float64Array, floor: number): Singularity[] {
  const samples = y.length - 1;
  const h = (to - from) / samples;
  const sizes = new Float64Array(Math.max(samples - 3, 0));
  for (let i = 0; i < sizes.length; i++) sizes[i] = fourth(y, i);
  const found: Singularity[] = [];
  for (let i = 0; i < sizes.length; i++) {
    if (sizes[i] === 0 || sizes[i] <= sizes[i - 1] || sizes[i] < sizes[i + 1]) continue;
    const height = Math.max(Math.abs(y[i]), Math.abs(y[i + 2]), Math.abs(y[i + 4]));
    const slope = Math.abs(y[i + 4] - y[i]) / (4 * h);
    const noise = 3e-14 * (height + slope * (Math.abs(from) + Math.abs(to))) + floor;
    const singularity = sizes[i] > 1e4 * noise ? zoom(f, from + i * h, h, noise) : undefined;
    if (singularity) found.push(singularity);
  }
  return found;
}

/** Finds the singularities of a function that cannot be read, from `samples` of it. What falls between is missed. */
export function findSingularities(f: (at: number) => number, from: number, to: number, samples: number): Singularity[] {
  const h = (to - from) / samples;
  const resolution = 1e-3 * h;
  const found = new Map<number, Singularity>();
  const add = (singularity: Singularity): boolean => {
    const slot = Math.round(singularity.at / resolution);
    const known = [slot - 1, slot, slot + 1].some((near) => found.has(near));
    if (!known) found.set(slot, singularity);
    return !known;
  };
  const y = sample(f, from, to, samples);
  let largest = 0;
  for (const value of y) if (Math.abs(value) > largest) largest = Math.abs(value);
  const floor = FLOOR.share * Math.min(largest, FLOOR.cap) + 1e-290;
  let fresh = scan(f, from, to, y, floor).filter(add);
  // Further breaks may hide in the window of one that was found.
  for (let depth = 0; depth < NEIGHBOURHOOD.depth && 3 * found.size < samples; depth++) {
    const beside = ({ at }: Singularity, side: number): Singularity[] => {
      const ends = [resolution, NEIGHBOURHOOD.width * h].map((gap) => Math.min(Math.max(at + side * gap, from), to));
      const [low, high] = side < 0 ? ends.reverse() : ends;
      return low === high ? [] : scan(f, low, high, sample(f, low, high, NEIGHBOURHOOD.samples), floor);
    };
    fresh = fresh
      .filter(({ length }) => length === 0)
      .flatMap((known) => [...beside(known, -1), ...beside(known, 1)])
      .filter((near) => near.length === 0 && add(near));
  }
  return [...found.values()];
}
