# Best profit 75000. The blender aims one octane point above the spec, and butane is at most 5% of the blend. The profit
# is 320,000 of sales, less 50 m³ of butane, 450 of naphtha and 500 of reformate.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
products:
  gasoline: {spec: {octane: {min: 85}}}
sources:
  naphtha: {max_rate: 100, price: 200, quality: {octane: 70}}
  reformate: {max_rate: 100, price: 300, quality: {octane: 100}}
  butane: {max_rate: 100, price: 100, quality: {octane: 90}}
mixers:
  blender: {max_rate: 100, margins: {octane: 1}, shares: {butane: {max: 0.05}}}
outlets:
  pipeline: {product: gasoline, price: 320}
lines:
  naphtha -> blender: {}
  reformate -> blender: {}
  butane -> blender: {}
  blender -> pipeline: {}
