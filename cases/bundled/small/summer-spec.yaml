# Best profit 44400. The blender is cut to 60 m³/h at 05:00, and the summer limit starts at 07:00. Butane is 20% of the
# first 620 m³ and 10% of the last 180. The profit is 20 on each of 800 m³, and 200 more on each of 142 m³ of butane.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
products:
  gasoline: {spec: {rvp: {max: [{from: 2025-03-10 00:00, value: 100}, {from: 2025-03-10 07:00, value: 70}]}}}
sources:
  blendstock: {max_rate: 100, price: 300, quality: {rvp: 40}}
  butane: {max_rate: 100, price: 100, quality: {rvp: 340}}
mixers:
  blender: {max_rate: [{from: 2025-03-10 00:00, value: 100}, {from: 2025-03-10 05:00, value: 60}]}
outlets:
  pipeline: {product: gasoline, price: 320}
lines:
  blendstock -> blender: {}
  butane -> blender: {}
  blender -> pipeline: {}
