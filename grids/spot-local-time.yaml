description: The expected local time of a Brownian motion at its final level, which is √(2T/π).
model: { type: brownian }
horizon: { time: 1 }
features:
  L: { type: local-time, level: spot }
payoff: L
tolerance: 1e-5
