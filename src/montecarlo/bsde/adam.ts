const MEMORY = 0.9;
const SQUARE_MEMORY = 0.99;

/** Kingma and Ba's Adam. */
export class Adam {
  private readonly mean: Float64Array;
  private readonly square: Float64Array;
  private steps = 0;

  constructor(
    private readonly parameters: Float32Array | Float64Array,
    private readonly gradient: Float32Array | Float64Array,
  ) {
    this.mean = new Float64Array(parameters.length);
    this.square = new Float64Array(parameters.length);
  }

  /** Moves the parameters against the gradient, and clears it. */
  step(rate: number): void {
    const { parameters, gradient, mean, square } = this;
    this.steps++;
    const size = (rate * Math.sqrt(1 - SQUARE_MEMORY ** this.steps)) / (1 - MEMORY ** this.steps);
    for (let k = 0; k < parameters.length; k++) {
      mean[k] += (1 - MEMORY) * (gradient[k] - mean[k]);
      square[k] += (1 - SQUARE_MEMORY) * (gradient[k] ** 2 - square[k]);
      parameters[k] -= (size * mean[k]) / (Math.sqrt(square[k]) + 1e-12);
    }
    gradient.fill(0);
  }
}
