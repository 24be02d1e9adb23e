# Best profit 14000. The tank has room for 300 m³, and a receipt is at least 400. There is no time to make room and fill
# before the ship leaves. The best is to sell the opening 700 m³ at 20. With no least volume it would be 17,000.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
sources:
  supplier: {max_rate: 100, price: 10, outages: [2025-03-10 00:00 to 2025-03-10 01:00]}
tanks:
  A: {capacity: 1000, volume: 700}
outlets:
  ship: {price: 20, orders: [{during: 2025-03-10 08:00 to 2025-03-10 10:00, max: 1000}]}
lines:
  supplier -> A: {min_rate: 50, min_volume: 400}
  A -> ship: {max_rate: 500}
