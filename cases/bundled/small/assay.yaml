# Best profit 6800. A m³ from A earns 2, and one from B, which is half heavy crude, earns 14. B's diesel has 0.4% of
# sulfur and A's 0.1%, and they weigh by their yields of 0.3 and 0.4, so B can be 40% of the feed.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
products:
  sweet: {stock_value: 50}
  sour: {stock_value: 30}
  diesel: {spec: {sulfur: {max: 0.2}}}
tanks:
  A: {product: sweet, capacity: 2000, volume: 1000, crudes: light}
  B: {product: sour, capacity: 2000, volume: 1000, crudes: {light: 0.5, heavy: 0.5}}
units:
  still:
    min_rate: 100
    max_rate: 100
    merge: true
    outputs: {diesel: {}, residue: {}}
    assays:
      light: {diesel: {yield: 0.4, quality: {sulfur: 0.1}}, residue: {yield: 0.6}}
      heavy: {diesel: {yield: 0.2, quality: {sulfur: 1.0}}, residue: {yield: 0.8}}
outlets:
  diesel-sales: {product: diesel, price: 100}
  fuel-sales: {price: 20}
lines:
  A -> still: {}
  B -> still: {}
  still.diesel -> diesel-sales: {}
  still.residue -> fuel-sales: {}
