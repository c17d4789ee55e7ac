description: A bond that converts into one share, and is called once the price has ended four weeks at or above 130.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract:
  type: convertible
  maturity: 2
  conversionRatio: 1
  coupon: 0.02
  couponDates: 4
  callTrigger: 130
  monitoring: 104
  window: 0.03846
tolerance: 0.01
