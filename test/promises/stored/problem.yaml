description: A call on twelve monthly fixings, three of them past.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: asian, right: call, strike: 100, maturity: 0.75, fixings: 9, pastFixings: 3, averageSoFar: 97 }
