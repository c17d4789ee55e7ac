# For `occupied forward-model`.
version: 1
description: A call on the variance accrued below today's spot, under Bergomi-type dynamics
surface: { spot: 100, volatility: 0.2 }
dynamics: { type: bergomi, volOfVariance: 2, kernel: exp(-2*t), correlation: -0.7 }
contract: { type: variance-option, right: call, side: downside, strike: 0.02, maturity: 1 }
