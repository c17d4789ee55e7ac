version: 1
valuationDate: 2024-01-02
calendar: nyse
rate: rates.csv
underlyings:
  ACME:
    localVolatility: local-volatility.json
  BOLT:
    spot: 42.5
    volatility: { times: [3M, 1Y], implied: [0.32, 0.28] }
    dividends: [{ time: 2024-03-15, amount: 0.4 }]
