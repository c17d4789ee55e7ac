description: A corridor variance swap, with its fair strike.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: variance-swap, strike: 0.04, lower: 80, upper: 120, maturity: 1 }
