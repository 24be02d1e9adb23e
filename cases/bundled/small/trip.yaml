# Best profit 16000. The unit trips five hours into a feed run that should last eight. The trip excuses that run. The
# best is 100 m³/h for the 16 hours that the unit is up, at 10.

format: 1
start: 2025-03-10 06:00
end: 2025-03-11 06:00
tanks:
  A: {capacity: 5000, volume: 4000}
units:
  still: {min_rate: 50, max_rate: 100, outages: [2025-03-10 08:00 to 2025-03-10 16:00], outputs: {distillate: {yield: 1}}}
outlets:
  sales: {price: 10}
lines:
  A -> still: {min_rate: 50, min_run: 8, since: 2025-03-10 03:00}
  still.distillate -> sales: {}
