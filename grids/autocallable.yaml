description: A two-year phoenix with memory, whose autocall barrier steps down from the first year on.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract:
  type: autocallable
  initialLevel: 100
  maturity: 2
  observations: 8
  coupon: 0.02
  couponBarrier: 0.8
  memory: true
  firstCall: 1
  autocallBarrier: [1, 0.975, 0.95, 0.925, 0.9]
  knockInBarrier: 0.7
tolerance: 0.001
