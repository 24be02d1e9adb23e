# Best profit 64000. Amounts are tonnes, and octane still blends by volume: equal volumes are 440 t of naphtha and 560 t
# of reformate.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
measures: {volume: tonne}
products:
  gasoline: {spec: {octane: {min: 85}}}
sources:
  naphtha: {max_rate: 100, price: 200, quality: {octane: 70, density: 0.66}}
  reformate: {max_rate: 100, price: 300, quality: {octane: 100, density: 0.84}}
mixers:
  blender: {max_rate: 100}
outlets:
  pipeline: {product: gasoline, price: 320}
lines:
  naphtha -> blender: {}
  reformate -> blender: {}
  blender -> pipeline: {}
