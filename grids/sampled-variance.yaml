description: A variance swap on monthly returns, capped at a volatility of 40%.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: variance-swap, strike: 0.04, sampling: 12, cap: 0.16, maturity: 1 }
tolerance: 0.00001
