# Best profit 11400. One gauge reads 20 m³ under the heel, and the other 30 m³ over the capacity. Neither tank may move
# further out. B sells 930 m³ at 10; A takes 230 m³ at 0 before 05:00, and sells 210.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
sources:
  rundown: {max_rate: 46, outages: [2025-03-10 05:00 to 2025-03-10 10:00]}
tanks:
  A: {capacity: 1000, heel: 100, volume: 80}
  B: {capacity: 1000, heel: 100, volume: 1030}
outlets:
  rack: {price: 10}
lines:
  rundown -> A: {}
  A -> rack: {max_rate: 300}
  B -> rack: {max_rate: 300}
