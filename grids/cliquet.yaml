description: Five yearly returns, each kept between 0 and 8%, and at least 16% in all.
model: { type: black-scholes, spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 }
contract: { type: cliquet, resets: 5, localFloor: 0, localCap: 0.08, globalFloor: 0.16, maturity: 5 }
tolerance: 0.00001
