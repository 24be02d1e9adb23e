# Best profit 6600. Stock below 400 m³ costs 6 a day. Selling it on the first day costs 12 and earns 10; on the second
# it costs 6 and earns 8. The profit is 600 m³ at 10 and 300 m³ at 8, less 1,800.

format: 1
start: 2025-03-10 00:00
end: 2025-03-12 00:00
tanks:
  A: {capacity: 1000, volume: 1000, safe: {min: 400, cost: 6}}
outlets:
  rack:
    orders:
      - {during: 2025-03-10, max: 1000, price: 10}
      - {during: 2025-03-11, max: 300, price: 8}
lines:
  A -> rack: {max_rate: 100}
