description: A call that loses value while the price is below 90.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: step, right: call, strike: 100, barrier: 90, direction: down, knockOutRate: 10, maturity: 1 }
