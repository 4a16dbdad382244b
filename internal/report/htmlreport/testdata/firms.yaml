# Counts of 3 or less are secret. The town's total gives one away; the other town has two blanks.
coverstory: 1
levels: [Public, Partner, Office]
relations:
  Firms: [town, trade, n int]
  Total: [town, n int]
  Fee: [firm, amount int]
constraints:
  Public:
    by-town: forall w, t. Total(w, t) -> t = sum(n for r, n. Firms(w, r, n))
    not-negative: check Firms(n >= 0)
    least-fee: check Fee(amount >= 500)
secrets:
  small-counts: {ask: "Firms(town, trade, n) and n <= 3", value: n}
withheld:
  - {relation: Firms, columns: [n]}
  - {relation: Fee, columns: [amount]}
facts:
  Public:
    - Total(Ashby, 14)
    - Firms(Ashby, baking, 12)
    - Total(Brill, 9)
  Partner:
    - Firms(Ashby, brewing, 2)
    - Firms(Brill, baking, 6)
  Office:
    - Firms(Brill, brewing, 3)
    - Fee(Maltings, 7654321)
