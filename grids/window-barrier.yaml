description: A down-and-out call whose barrier is watched for the first half of its life.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: barrier, right: call, strike: 100, lower: 90, knock: out, to: 0.5, maturity: 1 }
