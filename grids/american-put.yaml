description: An American put.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: vanilla, right: put, strike: 100, maturity: 1, exercise: american }
