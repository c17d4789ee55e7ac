description: A down-and-in put whose barrier rises at 5% a year.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: barrier, right: put, strike: 100, lower: 80 * exp(0.05 * t), knock: in, maturity: 1 }
