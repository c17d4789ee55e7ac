description: A call struck at the lowest price of the first quarter.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: lookback, right: call, to: 0.25, maturity: 1 }
