# Each way in which a variable gets its values, and in which bindings mirror each other.
coverstory: 1
levels: [U, S]
compartments: [X]
domains:
  Grade: [hi, lo]
  Step: {from: -1, to: 3}
relations:
  P: [a int, b int optional]
  Q: [a decimal]
  Rank: [name, grade Grade optional]
  Stair: [step Step]
constraints:
  U:
    either: forall x. P(x, _) or Q(x) -> x > 2
    both-ways: forall x, y. (P(x, y) or P(y, x)) -> x = y
    inner: forall x. (exists y. P(y, x) and Q(y)) -> Q(x)
    iff: forall x. P(x, _) <-> Q(x)
    equation: forall x, y. Q(x) and y = x * 0.5 + 1 -> P(y, _)
    constant: forall x. x = null or x = 1.25 or x = 2 -> P(_, x)
    shifted: forall x. P(x, x + 1) -> P(x + 1, _)
    twice: forall x. not P(x, x)
    range: forall s in Step. Q(s) -> P(s, _)
    walk: forall s, g. Stair(s) or Rank(_, g)
    ranged-null: forall g in Grade. Rank(_, g) -> g = "lo"
    deep: forall x. Q(x) -> exists y. P(y, _) and forall z. P(_, z) -> z != x + y
    total-in-atom: forall x. P(x, count(y. P(x, y))) -> Q(x)
    nested-total: forall t. Q(t) -> sum(x * t + count(y. P(y, x)) for x, b. P(x, b)) < 12
    null-total: sum(b for a, b. P(a, b)) + sum(x for x. Q(x) and x > 100) = 0
    null-arithmetic: forall a, b. P(a, b) -> a * b != null
    triple: forall x, y, z. Q(x) and Q(y) and Q(z) -> x = y and y = z
    chain: forall x, y. P(x, y) and P(y, x) -> x = y
    no-atom: forall s in Step, t in Step. s + t != 1
    with-constant: forall x, y. P(x, 2) and P(y, x) and P(1, y) -> false
    swapped: P(a, b) references P(b, a)
facts:
  U: ["P(1, 2)", "P(2, 1)", "P(3, null)", Q(1), Q(0.5), "Rank(a, null)", Stair(0)]
  U:X: ["P(2, 2)", Q(3), "Rank(b, hi)"]
  S: ["P(4, 5)", "P(1, 1)", Q(-1), Stair(3)]
covers:
  S: ["P(2, 1)"]
  S:X: [Q(1)]
