description: The variance accrued within 5% of the final price.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: floating-corridor-variance, halfWidth: 0.05, maturity: 1 }
