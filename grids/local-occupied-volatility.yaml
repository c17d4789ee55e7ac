description: A put under a fitted local volatility, raised by the time that the price has spent below 95.
model:
  type: occupied-volatility
  spot: 100
  localVolatility: market/local-volatility.json
  volatility: localVolatility * (1 + 0.5 * below)
features:
  below: { type: time, upper: 95 }
contract: { type: vanilla, right: put, strike: 100, maturity: 0.5 }
tolerance: 0.001
