description: A call whose strike is set in three months, 10% above the price then.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: forward-start, right: call, strikeTime: 0.25, moneyness: 1.1, maturity: 1 }
