description: A share bought at 90 each month, or two when the price is below that, until the price reaches 108.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: accumulator, strike: 90, fixings: 12, gearing: 2, knockOutBarrier: 108, maturity: 1 }
tolerance: 0.001
