description: A call on the variance accrued below today's price.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: variance-option, right: call, strike: 0.03, upper: 100, maturity: 1 }
