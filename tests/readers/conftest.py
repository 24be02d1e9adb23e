import pytest

from cases.errors import CaseError
from cases.readers import read_case

SMALL = """\
format: 1
name: small
start: 2025-03-10 00:00
end: 2025-03-14 00:00
products:
  gasoline: {spec: {octane: {min: 80}}, settle: 2}
sources:
  feed: {rate: 10, quality: {octane: 82.5}}
units:
  U:
    outputs:
      top: {yield: 0.4, quality: {octane: 84}}
      bottom: {yield: 0.6}
tanks:
  A: {product: gasoline, capacity: 1200, volume: 100, quality: {octane: 81}}
  B: {product: gasoline, capacity: 900}
outlets:
  pipe: {product: gasoline, price: 300}
  slop: {}
lines:
  feed -> U: {}
  U.top -> A: {}
  U.top -> B: {}
  U.bottom -> slop: {}
  A -> pipe: {max_rate: 50}
  B -> pipe: {max_rate: 60}
"""

PORT = """\
start: 2025-03-10 00:00
end: 2025-03-14 00:00
products: {crude: {spec: {sulfur: {max: 3}}}}
sources:
  jetty:
    max_rate: 500
    cargoes:
      - {name: 007, arrives: 2025-03-09 20:00, volume: 900, quality: {sulfur: 1, cut: 35}, price: 7,
         due: 2025-03-10 12:00, demurrage: 100, under_way: true}
      - {name: 2, arrives: 2025-03-11 00:00, volume: 800, quality: {sulfur: 2, cut: 30}, to: B}
  closed: {max_rate: 1, cargoes: []}
tanks:
  A: {capacity: 5000}
  B: {capacity: 5000}
  idle: {capacity: 1000}
outlets:
  ships:
    product: crude
    price: 10
    premiums: {cut: {per_unit: 0.5, base: 32}}
    orders:
      - {name: term, during: 2025-03-09 12:00 to 2025-03-12 00:00, due: 2025-03-11 06:00, demurrage: 50,
         unbroken: true, under_way: true}
      - {name: spot, during: 2025-03-10, price: 11}
lines:
  jetty -> A: {max_rate: 400}
  jetty -> B: {max_rate: 400}
  A -> B: {max_rate: 100}
  A -> ships: {max_rate: 300}
  B -> ships: {max_rate: 300}
equipment:
  berth:
    users: [jetty, [A->ships, B -> ships]]
    changeover: 2
    changeover_cost: 30
    last_use: {line: jetty -> A, ended: 2025-03-10 00:00, by_ship: true}
quotas:
  - {lines: ships, max_runs: 3}
  - {lines: [A -> B, jetty], during: 2025-03-11 06:00 to 2025-03-12 06:00, min: 10, max: 5000}
"""

EVERY_KEY = """\
name: São Paulo
start: 2025-03-10 00:00
end: 2025-03-14 00:00:30.250001
step: 0.5
lab: ["05:00-23:00", "Sat-Sun 08:00-12:00"]
properties: {rvp: {exponent: 1.125}, sulfur: {basis: mass}, visc: {index: [[1, 2.5], [3, 30.250000000000004]]}, gum: {}}
rt70: {a: [0.03224, 0.00101, 0], b: [0.0445, 0.00081, -0.00645], aki: AKI}
products:
  "=1+1": {spec: {rvp: {min: 1, max: 62}, gum: {}}, settle: 4, analysis: 2, final_stock: 10, stock_value: -1.5}
  none: {}
sources:
  NO:
    rate: [{from: 2025-03-09 00:00, value: 1.234}, {from: 2025-03-11 06:30, value: 0}]
    price: [{from: 2025-03-10, value: -3}]
    quality: {rvp: [{from: 2025-03-10, value: 50}, {from: 2025-03-12, value: 55}], gum: 1e-7, Pour point (C): -5}
    split: true
    outages: [2025-03-12, "22:00-03:00", 2025-03-13 06:00 to 2025-03-13 18:00]
  "007": {max_rate: 5}
units:
  U.1:
    min_rate: 1
    max_rate: 20
    optional: true
    cost: 2
    merge: true
    outputs:
      top:
        yield: [{from: 2025-03-10, value: 0.4}]
        yield_by_feed: {NO: 0.5, "007": [{from: 2025-03-10, value: 0.125}]}
        quality: {rvp: 40, gum: 1}
        split: true
mixers: {"@mix; a, \\"b\\"": {split: true}}
tanks:
  101: {product: "=1+1", capacity: 1200, heel: 10, volume: 10, quality: {rvp: 50, gum: 2}, switch_cost: 5,
        last_receipt: 2025-03-09 18:00}
  "'+x": {product: none, capacity: 5, volume: 0}
outlets:
  pipe:
    product: "=1+1"
    price: [{from: 2025-03-10, value: 300}]
    open: ["Mon-Fri 08:00-17:00"]
    surcharge: {cost: 8, during: ["18:00-21:00", 2025-03-11]}
    orders: [{during: 2025-03-10, min: 1, max: 5, shortfall_cost: 0}, {during: 2025-03-11 00:00 to 2025-03-12 00:00}]
  shut: {open: [], orders: [], surcharge: {cost: 1, during: []}}
lines:
  NO -> U.1: {}
  007 -> U.1: {when_down: NO}
  U.1.top -> 101: {closed: [2025-03-13], spec: {gum: {max: 5}}}
  NO -> @mix; a, "b": {}
  101 -> pipe: {min_rate: 1, max_rate: 50, min_run: 2, running: true, cost: -1, hourly_cost: 3, switch_cost: 4,
                since: 2025-03-09 23:00}
pins:
  - {line: 101 -> pipe, during: 2025-03-10 08:00 to 2025-03-10 10:00, volume: 4}
  - {line: NO -> U.1, during: 2025-03-20}
"""

REFINERY = """\
name: refinery
start: 2025-03-10 00:00
end: 2025-03-14 00:00
products:
  naphtha: {safe: {min: 100, cost: 2, paid_below: 5}}
  petrol: {spec: {rvp: {min: 40, max: [{from: 2025-03-01, value: 90}, {from: 2025-03-12, value: 60}]}}}
  jet: {spec: {smoke: {min: 20}}}
  diesel: {}
sources:
  ships:
    max_rate: [{from: 2025-03-10, value: 500}, {from: 2025-03-11, value: 400}]
    crudes: Light
    cargoes:
      - {name: C-1, arrives: 2025-03-10 08:00, volume: 900}
      - {name: C-2, arrives: 2025-03-12 08:00, volume: 900, crudes: {Light: 0.125, "heavy (old)": 0.875}}
  butane: {max_rate: 10, quality: {rvp: 350}}
units:
  CDU:
    max_rate: 100
    outputs: {top: {}, rest: {}}
    assays:
      Light: {top: {yield: 0.4, quality: {rvp: 50}}, rest: {yield: 0.6}}
      "heavy (old)": {rest: {yield: [{from: 2025-03-10, value: 1}]}}
  HDT:
    optional: true
    mode: kero
    mode_since: 2025-03-09 20:00
    changeover: 2
    changeover_cost: 70
    outputs: {out: {}, gas: {yield: 0}}
    modes:
      kero: {min_rate: 10, cost: 0, min_run: 8, outputs: {out: {yield: 0.99, quality: {smoke: 25}}}}
      gasoil:
        max_rate: [{from: 2025-03-10, value: 80}]
        outputs: {out: {yield: 1, quality: {smoke: [{from: 2025-03-10, value: 12}]}}}
mixers:
  header: {margins: {}}
  blender: {fixed_recipe: true, margins: {rvp: 2}, shares: {butane: {max: 0.05}, naphtha: {min: 0.5}}}
tanks:
  CR: {capacity: 5000, volume: 800, crudes: {Light: 0.5, "heavy (old)": 0.5}}
  N: {product: naphtha, capacity: 900, safe: {max: 800, cost: 1}}
  SW: {product: jet, products: [jet, diesel], capacity: 900, heel: 0, change_below: 50, changeover: 4,
       changeover_cost: 90, idle_since: 2025-03-09 22:00}
outlets:
  rack: {product: petrol}
  airport: {product: jet}
lines:
  ships -> CR: {}
  CR -> header: {}
  header -> CDU: {}
  CDU.top -> N: {}
  CDU.rest -> HDT: {mode: [kero, gasoil]}
  HDT.out -> SW: {product: jet, mode: [kero]}
  SW -> airport: {max_rate: 90}
  N -> blender: {}
  butane -> blender: {}
  blender -> rack:
    min_rate: [{from: 2025-03-10, value: 20}, {from: 2025-03-13, value: 30}]
    max_rate: 90
    min_volume: 200
    volume_owed: 60
    since: 2025-03-09 23:00
    shares: {butane: {max: 0.03}}
    blend: {recipe: {naphtha: 0.98, butane: 0.02}}
"""


@pytest.fixture
def write(tmp_path):
    def write(text, *replacements, name="week.yaml", encoding="utf-8"):
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def faults_of(path):
    with pytest.raises(CaseError) as caught:
        read_case(path)
    return [str(fault) for fault in caught.value.faults]
