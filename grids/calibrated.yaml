description: A one-touch under a volatility that rises with the time spent below 95, and still reprices the option chain.
model:
  type: occupied-volatility
  spot: 100
  volatility: 0.2 * (1 + 3 * below)
  # occupied calibrate grids/calibrated.yaml --target grids/market/local-volatility.json --leverage grids/market/leverage.json
  leverage: market/leverage.json
features:
  below: { type: time, upper: 95 }
contract: { type: touch, upper: 110, knock: in, cash: 1, maturity: 0.5 }
tolerance: 0.0005
