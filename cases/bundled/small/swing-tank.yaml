# Best profit 15700. The tank sells its diesel down to the heel by 04:00, changes over until 06:00, takes 400 m³ of jet,
# settles for an hour and ships it by noon. The profit is 8,000 on diesel and 8,000 on jet, less 300.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 12:00
products:
  diesel: {}
  jet: {settle: 1}
sources:
  kerosene: {max_rate: 100, price: 10}
tanks:
  A: {products: [diesel, jet], product: diesel, capacity: 1000, heel: 100, volume: 500, changeover: 2, changeover_cost: 300}
outlets:
  rack: {product: diesel, price: 20, orders: [{during: 2025-03-10 00:00 to 2025-03-10 05:00, max: 400}]}
  airport: {product: jet, price: 30}
lines:
  kerosene -> A: {product: jet}
  A -> rack: {max_rate: 100}
  A -> airport: {max_rate: 400}
