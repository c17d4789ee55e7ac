# A call on the time spent above 0. By Lévy's arcsine law it is worth 1/(2π) = 0.1591549.
version: 1
model: { type: brownian }
horizon: { time: 1 }
features:
  above: { type: time, lower: 0 }
payoff: max(above - 0.5, 0)
