description: A double no-touch, watched weekly.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: touch, lower: 85, upper: 120, knock: out, cash: 10, monitoring: 26, maturity: 0.5 }
