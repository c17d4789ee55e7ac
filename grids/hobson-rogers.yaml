# Hobson and Rogers' model: the volatility grows with the gap between the log price and its moving average.
version: 1
model:
  type: occupied-volatility
  spot: 100
  rate: 0.03
  volatility: min(0.2*sqrt(1 + 10*(log(x/100) - average)^2), 1)
features:
  average: { type: integral, weight: 2*log(x/100), decay: 2 }
contract: { type: vanilla, right: call, strike: 100, maturity: 1 }
tolerance: 0.001
