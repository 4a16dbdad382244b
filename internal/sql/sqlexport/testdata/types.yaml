# Every type, with nulls, in bindings, orderings and joins.
coverstory: 1
levels: [U, S]
relations:
  Event: [name, day date optional, at timestamp optional, open bool optional, fee decimal optional, seats int optional]
  Word: [text]
  Large: [n int]
  Fine: [n decimal]
constraints:
  U:
    all: forall n, d, t, o, f, s. not Event(n, d, t, o, f, s)
    early: check Event(day >= "2024-02-29" and at > "2024-02-29T12:00:00Z")
    open: check Event(open)
    later: forall a, b. Event(at = a) and Event(at = b) -> not a < b
    same-fee: key Event(fee)
    fee-is-seats: Event(fee) references Event(seats)
    square: forall f. Event(fee = f) -> f * f - 0.25 != 2
    by-code-point: forall a, b. Word(a) and Word(b) -> a >= b
    constants: '"a" < "B"'
    neighbours: forall a, b. Large(a) and Large(b) -> a + 1 != b
    fine: forall n. Fine(n) -> n >= 0.000000011
facts:
  U: |
    Event(a, 2024-02-29, "2024-02-29T12:00:00Z", true, 1.50, 2)
    Event(b, 1999-12-31, "2024-02-29T12:00:00.5Z", false, -0.05, -10)
    Event(c, null, null, null, null, null)
    Event(d, 9999-12-31, "2024-02-29T12:00:00.000010Z", null, 2, 0)
    Word(a)
    Word(A)
    Word("a ")
    Word(é)
    Word(z)
    Word("")
    Word("ｚ")
    Word("😀")
    Large(9007199254740992)
    Large(9007199254740993)
    Large(-9223372036854775807)
    Fine(0.00000001)
    Fine(0)
    Fine(-1000000.12345678)
  S: |
    Event(e, 1600-01-01, "1969-12-31T23:59:59.999999Z", true, 1.5, 100)
