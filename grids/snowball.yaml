description: A one-year snowball that earns 18% a year, with monthly calls and a daily knock-in.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract:
  type: autocallable
  initialLevel: 100
  maturity: 1
  observations: 12
  firstCall: 0.25
  autocallBarrier: 1.03
  callPremiumRate: 0.18
  maturityPremium: 0.18
  knockInBarrier: 0.8
  knockInMonitoring: 252
tolerance: 0.01
