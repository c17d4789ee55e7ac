# Guyon and Lekeufack's model with four factors, for `occupied simulate`. The volatility is 0.04 − 0.13·R₁ + 0.65·√R₂,
# kept within 2% and 150%. R₁ averages log returns at rates of 55 and 10, with 0.25 on the slower.
# R₂ averages the variance at rates of 20 and 3, with 0.5 on the slower.
version: 1
model:
  type: occupied-volatility
  spot: 100
  volatility: >-
    min(max(0.04
    - 0.13*(0.75*55*(log(x/100) - fastAverage) + 0.25*10*(log(x/100) - slowAverage))
    + 0.65*sqrt(0.5*fastActivity + 0.5*slowActivity), 0.02), 1.5)
features:
  fastAverage: { type: integral, weight: 55*log(x/100), decay: 55 }
  slowAverage: { type: integral, weight: 10*log(x/100), decay: 10 }
  fastActivity: { type: integral, clock: variance, weight: 20, decay: 20, initial: 0.04 }
  slowActivity: { type: integral, clock: variance, weight: 3, decay: 3, initial: 0.04 }
contract: { type: vanilla, right: put, strike: 100, maturity: 0.25 }
