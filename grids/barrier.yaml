description: A down-and-out call with a rebate at the hit.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: barrier, right: call, strike: 100, lower: 90, knock: out, rebate: 2, maturity: 1 }
