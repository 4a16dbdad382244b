# Firms by town and trade, published with the totals. Counts of 3 or less are left blank.
coverstory: 1
levels: [Public, Office]
relations:
  Firms: [town, trade, n int]
  TownTotal: [town, n int]
  TradeTotal: [trade, n int]
constraints:
  Public:
    by-town: forall w, t. TownTotal(w, t) -> t = sum(n for r, n. Firms(w, r, n))
    by-trade: forall r, t. TradeTotal(r, t) -> t = sum(n for w, n. Firms(w, r, n))
    not-negative: check Firms(n >= 0)
secrets:
  small-counts: {ask: "Firms(town, trade, n) and n <= 3", level: Office, value: n}
withheld:
  - {relation: Firms, columns: [n]}
never-cover: [TownTotal, TradeTotal]
tables:
  - {relation: Firms, csv: firms.csv, level-column: level}
facts:
  Public: |
    TownTotal(Ashby, 54)
    TownTotal(Brill, 33)
    TownTotal(Corby, 61)
    TownTotal(Deal, 76)
    TradeTotal(baking, 46)
    TradeTotal(brewing, 29)
    TradeTotal(printing, 42)
    TradeTotal(roofing, 107)
