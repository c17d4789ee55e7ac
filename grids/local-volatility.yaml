description: A corridor variance swap under the local volatility fitted to market/chain.csv, with that chain's rates.
model: { type: occupied-volatility, spot: 100, localVolatility: market/local-volatility.json }
contract: { type: variance-swap, strike: 0.02, lower: 90, upper: 110, maturity: 1 }
