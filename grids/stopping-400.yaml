description: The stopping benchmark on the 400-step walk, at a quick size. Remove the last two lines for the default one.
model: { type: trinomial-walk, steps: 400 }
horizon: { time: 1 }
features:
  L: { type: local-time, level: spot }
payoff: L
exercise: american
tolerance: 0.03
grid: { states: 300, paths: 800 }
