# Best profit 13900. Thinner earns 1,500 an hour, for the four hours that its order lasts, and rubber solvent 1,400. The
# best is four hours of one and six of the other, less one change of mode.

format: 1
start: 2025-03-10 00:00
end: 2025-03-10 10:00
sources:
  naphtha: {rate: 100, price: 10}
units:
  column:
    mode: thinner
    changeover_cost: 500
    outputs: {top: {}, bottom: {}}
    modes:
      thinner: {outputs: {top: {yield: 0.5}, bottom: {yield: 0.5}}}
      rubber: {outputs: {top: {yield: 0.4}, bottom: {yield: 0.6}}}
outlets:
  thinner-trucks: {price: 40, orders: [{during: 2025-03-10, max: 200}]}
  rubber-trucks: {price: 45}
  naphtha-pool: {price: 10}
lines:
  naphtha -> column: {}
  column.top -> thinner-trucks: {mode: thinner}
  column.top -> rubber-trucks: {mode: rubber}
  column.bottom -> naphtha-pool: {}
