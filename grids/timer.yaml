description: A call that expires when a variance of 0.04 has accrued, under a local volatility.
model: { type: occupied-volatility, spot: 100, volatility: 0.2 + 0.1*tanh(1 - x/100), rate: 0.03 }
contract: { type: timer, right: call, strike: 100, varianceBudget: 0.04 }
