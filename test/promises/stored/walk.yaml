description: Stopping spot local time on the 6-step walk, over every reachable state.
model: { type: trinomial-walk, steps: 6 }
horizon: { time: 1 }
features:
  L: { type: local-time, level: spot }
payoff: L
exercise: american
tolerance: 1e-11
