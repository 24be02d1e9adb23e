# A small plant to start from, with invented numbers. `hybrid validate` checks it, and `hybrid solve` schedules it.
# Volumes and rates are in the units of `measures`, and durations in hours. Times are plant time.
format: 1
name: starter
start: 2025-03-10 00:00
end: 2025-03-13 00:00
lab: ["06:00-22:00"] # when samples can be taken

products:
  naphtha: {stock_value: 250} # $ for each m³ of stock gained
  gasoline:
    spec: {octane: {min: 80}, density: {max: 775}}
    settle: 4 # h of rest after a receipt
    analysis: 2 # h in the lab
    final_stock: 1000 # m³ left in its tanks at the end
    safe: {min: 1200, cost: 5} # $ a day for each m³ by which its stock falls below this

sources:
  rundown: # a rate must be taken
    rate:
      - {from: 2025-03-10 00:00, value: 40}
      - {from: 2025-03-12 00:00, value: 45}
    price: 250 # $/m³
    quality: {octane: 79, density: 730}
  booster: {max_rate: 20, price: 480, quality: {octane: 102, density: 820}} # a max_rate may be bought

mixers:
  blender:
    fixed_recipe: true # one recipe throughout each blend
    shares: {booster: {max: 0.1}} # at most a tenth of the blend
    margins: {octane: 0.2} # each blend is this far inside the spec

tanks: # volume is the stock at the start, heel included; switch_cost is paid at the end of each run
  N-1: {product: naphtha, capacity: 3000, heel: 200, volume: 800, quality: {octane: 79, density: 730}}
  T-1: {product: gasoline, capacity: 2000, heel: 200, volume: 1600, quality: {octane: 80.4, density: 735}, switch_cost: 500}
  T-2: {product: gasoline, capacity: 2000, heel: 200, volume: 300, quality: {octane: 80.2, density: 735}, switch_cost: 500}

outlets:
  pipeline:
    product: gasoline
    price: 320
    orders: # m³
      - {during: 2025-03-10, min: 500, max: 1500}
      - {during: 2025-03-11 12:00 to 2025-03-12 22:00, max: 2500}

lines:
  rundown -> N-1: {}
  N-1 -> blender: {running: true} # N-1 may send while it receives
  booster -> blender: {}
  blender -> T-1: {min_rate: 80, max_rate: 200, min_volume: 400} # no blend is under 400 m³
  blender -> T-2: {min_rate: 80, max_rate: 200, min_volume: 400}
  T-1 -> pipeline: {min_rate: 100, max_rate: 300}
  T-2 -> pipeline: {min_rate: 100, max_rate: 300}
