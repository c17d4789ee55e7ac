# A call under a volatility that falls with the time spent above 105.
version: 1
model: { type: occupied-volatility, spot: 100, volatility: 0.35 - 0.4*above }
features:
  above: { type: time, lower: 105 }
contract: { type: vanilla, right: call, strike: 100, maturity: 0.5 }
