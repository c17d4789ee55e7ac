description: An at-the-money call on a continuous arithmetic average, from Linetsky (2004), Table 3.
model: { type: black-scholes, spot: 2, volatility: 0.5, rate: 0.05 }
contract: { type: asian, right: call, strike: 2, maturity: 1 }
tolerance: 2e-6
