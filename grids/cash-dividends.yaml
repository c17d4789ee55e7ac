description: An American call on a share that pays two cash dividends.
model:
  type: black-scholes
  spot: 100
  volatility: 0.25
  rate: 0.05
  dividends: [{ time: 0.25, amount: 2 }, { time: 0.75, amount: 2 }]
contract: { type: vanilla, right: call, strike: 100, maturity: 1, exercise: american }
