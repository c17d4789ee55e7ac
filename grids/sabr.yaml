# SABR with β = ½: a forward x, absorbed at 0, whose volatility y is lognormal. BENCHOP-SLV gives 0.2213831968.
version: 1
model:
  type: diffusion
  start: 0.5
  volatility: y*max(x, 0)^0.5
  factor: { start: 0.5, volatility: 0.4*y, correlation: 0 }
horizon: { time: 2 }
payoff: max(x - 0.43406172269729243, 0)
tolerance: 0.00001
