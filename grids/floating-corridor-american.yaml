description: The variance accrued within 10% of the price, at a time that the holder chooses.
model: { type: black-scholes, spot: 100, volatility: 0.2, rate: 0.05 }
contract: { type: floating-corridor-variance, halfWidth: 0.1, maturity: 1, exercise: american }
tolerance: 0.002
