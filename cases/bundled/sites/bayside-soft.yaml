# The refinery of bayside, with orders that may fall short at a price. Invented numbers.
format: 1
name: bayside-soft
start: 2026-03-02 06:00
end: 2026-03-09 06:00
lab: ['06:00-22:00']
properties:
  rvp: {exponent: 1.25}
products:
  crude: {settle: 12, final_stock: 200000, stock_value: 72}
  lsr: {final_stock: 8000, stock_value: 75}
  hn: {final_stock: 10000, stock_value: 78}
  reformate: {final_stock: 15000, stock_value: 100}
  fccg: {final_stock: 20000, stock_value: 91}
  alkylate: {final_stock: 8000, stock_value: 102}
  REG:
    spec: {aki: {min: 87}, rvp: {max: 13.5}, sulfur: {max: 15}}
    settle: 2
    analysis: 4
    final_stock: 70000
    stock_value: 90
  PRM:
    spec: {aki: {min: 91}, rvp: {max: 13.5}, sulfur: {max: 15}}
    settle: 2
    analysis: 4
    final_stock: 20000
    stock_value: 99
  ULSD: {settle: 3, analysis: 3, final_stock: 50000, stock_value: 97}
sources:
  crude-dock:
    max_rate: 360000
    price: 72
    quality: {crude_s: 0.5}
    cargoes:
    - name: tanker-1
      arrives: 2026-03-04 04:00
      volume: 200000
      quality: {crude_s: 1.4}
      due: 2026-03-05 04:00
      demurrage: 1500
    - name: tanker-2
      arrives: 2026-03-07 10:00
      volume: 180000
      quality: {crude_s: 0.4}
      due: 2026-03-08 10:00
      demurrage: 1500
  FCC: {rate: 14000, price: 88, quality: {aki: 86.5, rvp: 6.5, sulfur: 18}}
  ALKY: {rate: 4000, price: 98, quality: {aki: 93, rvp: 5, sulfur: 5}}
  butane: {max_rate: 12000, price: 45, quality: {aki: 92, rvp: 55, sulfur: 5}}
units:
  CDU:
    min_rate: 45000
    max_rate: 58000
    cost: 2
    merge: true
    outputs:
      lsr: {yield: 0.08, quality: {aki: 70, rvp: 11.5, sulfur: 5}}
      hn: {yield: 0.17}
      diesel: {yield: 0.35}
      resid: {yield: 0.39}
  Reformer:
    min_rate: 7000
    max_rate: 10500
    cost: 3
    outputs: {reformate: {yield: 0.85, quality: {aki: 94, rvp: 3.5, sulfur: 1}}}
mixers:
  Blender: {min_rate: 48000, max_rate: 96000, optional: true}
tanks:
  TK101: {product: crude, capacity: 220000, heel: 20000, volume: 150000, quality: {crude_s: 0.9}, switch_cost: 500}
  TK102: {product: crude, capacity: 220000, heel: 20000, volume: 120000, quality: {crude_s: 0.5}, switch_cost: 500}
  TK103: {product: crude, capacity: 220000, heel: 20000, volume: 70000, quality: {crude_s: 0.45}, switch_cost: 500}
  TK201: {product: lsr, capacity: 30000, heel: 3000, volume: 14000, quality: {aki: 70, rvp: 11.5, sulfur: 5}}
  TK202: {product: hn, capacity: 40000, heel: 4000, volume: 20000}
  TK203: {product: reformate, capacity: 55000, heel: 5000, volume: 28000, quality: {aki: 94, rvp: 3.5, sulfur: 1}}
  TK204: {product: fccg, capacity: 80000, heel: 8000, volume: 42000, quality: {aki: 86.5, rvp: 6.5, sulfur: 18}}
  TK205: {product: alkylate, capacity: 35000, heel: 3000, volume: 16000, quality: {aki: 93, rvp: 5, sulfur: 5}}
  TK301:
    product: REG
    capacity: 60000
    heel: 5000
    volume: 52000
    quality: {aki: 87.3, rvp: 13.1, sulfur: 11}
    switch_cost: 300
  TK302:
    product: REG
    capacity: 60000
    heel: 5000
    volume: 30000
    quality: {aki: 87.2, rvp: 13.2, sulfur: 12}
    switch_cost: 300
  TK303:
    product: REG
    capacity: 60000
    heel: 5000
    volume: 6000
    quality: {aki: 87.4, rvp: 12.9, sulfur: 11}
    switch_cost: 300
  TK311: {product: PRM, capacity: 35000, heel: 3000, volume: 20000, quality: {aki: 91.3, rvp: 13, sulfur: 6}, switch_cost: 300}
  TK312:
    product: PRM
    capacity: 35000
    heel: 3000
    volume: 5000
    quality: {aki: 91.2, rvp: 13.1, sulfur: 6}
    switch_cost: 300
  TK401: {product: ULSD, capacity: 60000, heel: 5000, volume: 52000, switch_cost: 300}
  TK402: {product: ULSD, capacity: 60000, heel: 5000, volume: 25000, switch_cost: 300}
  TK403: {product: ULSD, capacity: 60000, heel: 5000, volume: 10000, switch_cost: 300}
outlets:
  resid-sales: {price: 66}
  PL-REG:
    product: REG
    price: 94
    orders:
    - during: 2026-03-02 18:00 to 2026-03-03 10:00
      min: 36000
      max: 40000
      shortfall_cost: 15
      name: R-101
      unbroken: true
    - during: 2026-03-06 12:00 to 2026-03-07 04:00
      min: 36000
      max: 40000
      shortfall_cost: 15
      name: R-104
      unbroken: true
  PL-PRM:
    product: PRM
    price: 104
    orders:
    - during: 2026-03-05 06:00 to 2026-03-05 18:00
      min: 22000
      max: 25000
      shortfall_cost: 15
      name: P-103
      unbroken: true
  PL-ULSD:
    product: ULSD
    price: 101
    orders:
    - during: 2026-03-03 12:00 to 2026-03-04 04:00
      min: 40000
      max: 45000
      shortfall_cost: 15
      name: D-102
      unbroken: true
    - during: 2026-03-07 12:00 to 2026-03-08 04:00
      min: 40000
      max: 50000
      shortfall_cost: 15
      name: D-105
      unbroken: true
  Barge-REG:
    product: REG
    price: 95
    orders:
    - during: 2026-03-04 20:00 to 2026-03-06 08:00
      min: 40000
      max: 45000
      shortfall_cost: 15
      name: barge-1
      unbroken: true
      due: 2026-03-05 14:00
      demurrage: 600
  Rack-REG:
    product: REG
    price: 97
    open: ['05:00-21:00']
    orders:
    - {during: '2026-03-02', min: 7200, max: 8000, shortfall_cost: 20}
    - {during: '2026-03-03', min: 7200, max: 8000, shortfall_cost: 20}
    - {during: '2026-03-04', min: 7200, max: 8000, shortfall_cost: 20}
    - {during: '2026-03-05', min: 7200, max: 8000, shortfall_cost: 20}
    - {during: '2026-03-06', min: 7200, max: 8000, shortfall_cost: 20}
    - {during: '2026-03-07', min: 7200, max: 8000, shortfall_cost: 20}
    - {during: '2026-03-08', min: 7200, max: 8000, shortfall_cost: 20}
  Rack-PRM:
    product: PRM
    price: 108
    open: ['05:00-21:00']
    orders:
    - {during: '2026-03-02', min: 1800, max: 2000, shortfall_cost: 20}
    - {during: '2026-03-03', min: 1800, max: 2000, shortfall_cost: 20}
    - {during: '2026-03-04', min: 1800, max: 2000, shortfall_cost: 20}
    - {during: '2026-03-05', min: 1800, max: 2000, shortfall_cost: 20}
    - {during: '2026-03-06', min: 1800, max: 2000, shortfall_cost: 20}
    - {during: '2026-03-07', min: 1800, max: 2000, shortfall_cost: 20}
    - {during: '2026-03-08', min: 1800, max: 2000, shortfall_cost: 20}
  Rack-ULSD:
    product: ULSD
    price: 104
    open: ['05:00-21:00']
    orders:
    - {during: '2026-03-02', min: 5400, max: 6000, shortfall_cost: 20}
    - {during: '2026-03-03', min: 5400, max: 6000, shortfall_cost: 20}
    - {during: '2026-03-04', min: 5400, max: 6000, shortfall_cost: 20}
    - {during: '2026-03-05', min: 5400, max: 6000, shortfall_cost: 20}
    - {during: '2026-03-06', min: 5400, max: 6000, shortfall_cost: 20}
    - {during: '2026-03-07', min: 5400, max: 6000, shortfall_cost: 20}
    - {during: '2026-03-08', min: 5400, max: 6000, shortfall_cost: 20}
lines:
  crude-dock -> TK101: {min_rate: 120000, max_rate: 360000}
  TK101 -> CDU: {min_rate: 10000, max_rate: 58000, min_run: 8, spec: {crude_s: {max: 1.2}}}
  crude-dock -> TK102: {min_rate: 120000, max_rate: 360000}
  TK102 -> CDU: {min_rate: 10000, max_rate: 58000, min_run: 8, spec: {crude_s: {max: 1.2}}}
  crude-dock -> TK103: {min_rate: 120000, max_rate: 360000}
  TK103 -> CDU: {min_rate: 10000, max_rate: 58000, min_run: 8, spec: {crude_s: {max: 1.2}}}
  CDU.lsr -> TK201: {}
  CDU.hn -> TK202: {}
  CDU.resid -> resid-sales: {}
  TK202 -> Reformer: {running: true}
  Reformer.reformate -> TK203: {}
  FCC -> TK204: {}
  ALKY -> TK205: {}
  TK201 -> Blender: {min_rate: 2400, max_rate: 24000, running: true}
  TK203 -> Blender: {min_rate: 2400, max_rate: 55000, running: true}
  TK204 -> Blender: {min_rate: 2400, max_rate: 65000, running: true}
  TK205 -> Blender: {min_rate: 2400, max_rate: 40000, running: true}
  butane -> Blender: {min_rate: 1200}
  Blender -> TK301: {min_rate: 48000, min_run: 3}
  Blender -> TK302: {min_rate: 48000, min_run: 3}
  Blender -> TK303: {min_rate: 48000, min_run: 3}
  Blender -> TK311: {min_rate: 48000, min_run: 3}
  Blender -> TK312: {min_rate: 48000, min_run: 3}
  TK301 -> PL-REG: {min_rate: 72000, max_rate: 120000}
  TK301 -> Barge-REG: {min_rate: 48000, max_rate: 120000}
  TK301 -> Rack-REG: {min_rate: 4800, max_rate: 18000}
  TK302 -> PL-REG: {min_rate: 72000, max_rate: 120000}
  TK302 -> Barge-REG: {min_rate: 48000, max_rate: 120000}
  TK302 -> Rack-REG: {min_rate: 4800, max_rate: 18000}
  TK303 -> PL-REG: {min_rate: 72000, max_rate: 120000}
  TK303 -> Barge-REG: {min_rate: 48000, max_rate: 120000}
  TK303 -> Rack-REG: {min_rate: 4800, max_rate: 18000}
  TK311 -> PL-PRM: {min_rate: 72000, max_rate: 120000}
  TK311 -> Rack-PRM: {min_rate: 1200, max_rate: 6000}
  TK312 -> PL-PRM: {min_rate: 72000, max_rate: 120000}
  TK312 -> Rack-PRM: {min_rate: 1200, max_rate: 6000}
  CDU.diesel -> TK401: {}
  TK401 -> PL-ULSD: {min_rate: 72000, max_rate: 120000}
  TK401 -> Rack-ULSD: {min_rate: 3600, max_rate: 14000}
  CDU.diesel -> TK402: {}
  TK402 -> PL-ULSD: {min_rate: 72000, max_rate: 120000}
  TK402 -> Rack-ULSD: {min_rate: 3600, max_rate: 14000}
  CDU.diesel -> TK403: {}
  TK403 -> PL-ULSD: {min_rate: 72000, max_rate: 120000}
  TK403 -> Rack-ULSD: {min_rate: 3600, max_rate: 14000}
equipment:
  pipeline: {users: [PL-REG, PL-PRM, PL-ULSD], changeover: 1}
  blender-grade:
    users: [[Blender -> TK301, Blender -> TK302, Blender -> TK303], [Blender -> TK311, Blender -> TK312]]
    changeover: 1
    changeover_cost: 500
measures:
  volume: bbl
  rate: day
