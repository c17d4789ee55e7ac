description: Stopping spot local time on the 20-step walk, over every reachable state.
model: { type: trinomial-walk, steps: 20 }
horizon: { time: 1 }
features:
  L: { type: local-time, level: spot }
payoff: L
exercise: american
tolerance: 1e-11
