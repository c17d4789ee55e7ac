# A self-attracting diffusion on a grid of fixed sizes. The value is that grid's own, with no extrapolation.
version: 1
model: { type: diffusion, drift: area - t*x, volatility: 1 }
horizon: { time: 1 }
features:
  area: { type: integral, weight: x }
payoff: x^2
grid: { steps: 100, nodes: 221, featureNodes: 41 }
