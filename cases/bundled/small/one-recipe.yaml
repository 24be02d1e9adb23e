# Best profit 40000. The blender runs for all ten hours, so there is one blend and one recipe. Naphtha may be half of
# it, but after 05:00 there is only enough for a fifth. The profit is 320,000 of sales, less 200 m³ at 200 and 800 m³ at
# 300. A free recipe earns 55,000.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
products:
  gasoline: {spec: {octane: {min: 85}}}
sources:
  naphtha: {rate: [{from: 2025-03-10 00:00, value: 50}, {from: 2025-03-10 05:00, value: 20}], price: 200, split: true, quality: {octane: 70}}
  reformate: {max_rate: 100, price: 300, quality: {octane: 100}}
mixers:
  blender: {min_rate: 100, max_rate: 100, fixed_recipe: true}
outlets:
  pipeline: {product: gasoline, price: 320}
  export: {price: 200}
lines:
  naphtha -> blender: {}
  naphtha -> export: {}
  reformate -> blender: {}
  blender -> pipeline: {}
