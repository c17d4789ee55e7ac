description: A call that is lost once the price has stayed below 90 for a twentieth of a year without a break.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract:
  { type: parisian, right: call, strike: 100, barrier: 90, direction: down, knock: out, window: 0.05, maturity: 1 }
tolerance: 0.01
