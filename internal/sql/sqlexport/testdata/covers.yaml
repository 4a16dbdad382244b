# Covers and pointers, on a lattice that is not distributive.
coverstory: 1
levels: {U: [], A: [U], B: [U], C: [U], S: [A, B, C], TS: [S]}
relations:
  Emp: [name]
  Boss: [name, boss optional]
constraints:
  U:
    one-boss: key Boss(name)
    known: Boss(boss) references Emp(name)
    few: count(x. Emp(x)) <= 3
  A:
    few: count(x. Emp(x)) <= 3
    led: forall x. Emp(x) -> Boss(x, _)
  B:
    led: forall x. Boss(x, null) -> not Emp(x)
  TS:
    few: count(x. Emp(x)) <= 3
facts:
  U: [Emp(ann), "Boss(ann, null)", "Boss(bob, ann)", "Boss(eve, null)", "Boss(eve, ann)"]
  A: [Emp(bob), Emp(cy), "Boss(cy, dee)", "Boss(eve, null)"]
  B: [Emp(bob), Emp(dee), "Boss(cy, ann)"]
  C: [Emp(eve)]
  S: [Emp(bob)]
  TS: [Emp(bob), Emp(ann)]
covers:
  A:
    - Emp(dee)
    - {pointer: "Boss(_, null)", from: U}
    - constraint: led
  C:
    - Emp(ann)
    - {pointer: "Boss(eve, _)", from: U}
    - {pointer: "Boss(bob, null)", from: U}
    - constraint: few
  S:
    - {pointer: "Boss(_, _)", from: C}
    - {fact: Emp(bob), follow: true}
    - constraint: led
    - constraint: nothing
users: {covers-ann: A, covers-bob: TS}
