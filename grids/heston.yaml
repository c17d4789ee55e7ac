# A call under Heston's model, with the Feller condition violated. BENCHOP-SLV gives 9.046650119.
version: 1
model:
  type: heston
  spot: 100
  variance: 0.114
  meanReversion: 2.58
  longRunVariance: 0.043
  volatilityOfVariance: 1
  correlation: -0.36
contract: { type: vanilla, right: call, strike: 100, maturity: 1 }
tolerance: 0.0001
