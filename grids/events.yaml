description: A note written as events. It is called at a falling level, and loses its protection if a month ends below 75.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
horizon: { time: 1 }
features:
  knocked: { type: state }
events:
  - { dates: 12, when: x < 75, set: { knocked: 1 } }
  - dates: [0.25, 0.5, 0.75, 1]
    with: { level: [100, 95, 90, 85] }
    when: x >= level
    pay: 100 + 12 * t
    stop: true
payoff: "knocked ? min(x, 100) : 112"
tolerance: 0.001
