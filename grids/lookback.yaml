description: A floating-strike lookback put, whose highest price so far is 108.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: lookback, right: put, extremumSoFar: 108, maturity: 0.5 }
