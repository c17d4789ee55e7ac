# The expected sum of the squared times that a Brownian motion spends in twelve cells.
version: 1
model: { type: brownian }
horizon: { time: 1 }
features:
  o: { type: cells, edges: [-1.5, -1.2, -0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.9, 1.2, 1.5] }
payoff: sum(o^2)
tolerance: 1e-4
