# Guyon and Lekeufack's model with two factors: the volatility is 0.04 − 0.13·R₁ + 0.65·√R₂, kept within 2% and 150%.
# R₁ averages log returns at a rate of 25, which makes it 25 times the gap to the average log price.
# R₂ averages the variance at a rate of 15.
version: 1
model:
  type: occupied-volatility
  spot: 100
  volatility: min(max(0.04 - 0.13*25*(log(x/100) - average) + 0.65*sqrt(max(activity, 0)), 0.02), 1.5)
features:
  average: { type: integral, weight: 25*log(x/100), decay: 25 }
  activity: { type: integral, clock: variance, weight: 15, decay: 15, initial: 0.04 }
contract: { type: vanilla, right: put, strike: 100, maturity: 0.25 }
tolerance: 0.05
