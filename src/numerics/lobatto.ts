/** The polynomials of one degree on [−1, 1], by their values at the Gauss–Lobatto nodes. */
export interface Lobatto {
  readonly degree: number;
  readonly nodes: Float64Array;
  /** The quadrature on the nodes, which is exact up to twice the degree less one. */
  readonly weights: Float64Array;
  /** By rows: the slope at each node from the values at all. */
  readonly slopes: Float64Array;
  /** The same for the weak second derivative, −∫ φᵢ′ φⱼ′ / weightᵢ. At an inner node it is the true one. */
  readonly bends: Float64Array;
  /** The weights of the barycentric formula. */
  readonly scales: Float64Array;
}

/** Legendre's polynomials of a degree and of the one before. */
function legendre(degree: number, at: number): [number, number] {
  let [own, before] = [at, 1];
  for (let n = 2; n <= degree; n++) [own, before] = [((2 * n - 1) * at * own - (n - 1) * before) / n, own];
  return [own, before];
}

function build(degree: number): Lobatto {
  const size = degree + 1;
  const nodes = Float64Array.from({ length: size }, (_, i) => {
    let at = -Math.cos((Math.PI * i) / degree);
    for (let round = 0; round < 30; round++) {
      const [own, before] = legendre(degree, at);
      at -= (at * own - before) / (size * own);
    }
    return at;
  });
  const scales = nodes.map((at) => 1 / legendre(degree, at)[0]);
  const weights = scales.map((scale) => (2 * scale * scale) / (degree * size));
  /** A matrix that takes a constant to 0, from its entries off the diagonal. */
  const balanced = (entry: (i: number, j: number) => number): Float64Array => {
    const matrix = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        if (j === i) continue;
        matrix[i * size + j] = entry(i, j);
        matrix[i * size + i] -= matrix[i * size + j];
      }
    }
    return matrix;
  };
  const slopes = balanced((i, j) => scales[j] / (scales[i] * (nodes[i] - nodes[j])));
  const bends = balanced(
    (i, j) =>
      -weights.reduce((sum, weight, k) => sum + weight * slopes[k * size + i] * slopes[k * size + j], 0) / weights[i],
  );
  return { degree, nodes, weights, slopes, bends, scales };
}

const built: Lobatto[] = [];

export function lobatto(degree: number): Lobatto {
  built[degree] ??= build(degree);
  return built[degree];
}

/** Writes the weights that give a polynomial's value at a point from its values at the nodes. */
export function fillBasis({ degree, nodes, scales }: Lobatto, at: number, basis: Float64Array): void {
  let sum = 0;
  for (let i = 0; i <= degree; i++) {
    if (at === nodes[i]) {
      basis.fill(0)[i] = 1;
      return;
    }
    basis[i] = scales[i] / (at - nodes[i]);
    sum += basis[i];
  }
  for (let i = 0; i <= degree; i++) basis[i] /= sum;
}
