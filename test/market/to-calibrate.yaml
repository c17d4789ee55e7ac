model: { type: occupied-volatility, spot: 90, volatility: 0.2, leverage: table.json }
horizon: { time: 0.1 }
payoff: x
