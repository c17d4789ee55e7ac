description: A one-touch with no model, for occupied model-risk.
contract: { type: touch, upper: 110, knock: in, cash: 1, maturity: 0.5 }
