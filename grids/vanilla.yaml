description: A European call under a volatility that falls with time.
model: { type: black-scholes, spot: 100, volatility: 0.2 + 0.1*exp(-2*t), rate: 0.05 }
contract: { type: vanilla, right: call, strike: 100, maturity: 1 }
