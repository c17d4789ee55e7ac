description: A call that is lost once the price has spent a tenth of a year above 120, in all.
model: { type: black-scholes, spot: 100, volatility: 0.2, rate: 0.05 }
contract:
  type: cumulative-parisian
  right: call
  strike: 100
  barrier: 120
  direction: up
  knock: out
  window: 0.1
  maturity: 1
tolerance: 1e-4
