# For `occupied forward-model`.
version: 1
description: A call on a VIX weighted like a gamma swap, under affine dynamics whose total mass is Heston's
surface: { spot: 100, volatility: sqrt(0.04 + 0.02*exp(-2*t)) }
dynamics: { type: affine, volOfVariance: 0.3, kernel: exp(-2*t), correlation: -0.7 }
contract: { type: vix-option, right: call, weight: x/100, strike: 0.2, maturity: 0.5 }
