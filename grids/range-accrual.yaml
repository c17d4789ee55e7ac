description: A coupon of 5, times the share of the year spent between 90 and 115.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: range-accrual, lower: 90, upper: 115, coupon: 5, maturity: 1 }
