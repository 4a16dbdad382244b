# Names and values that SQL could take for its own, or for each other.
coverstory: 1
levels:
- it's
- '"S"; --'
- Téééééééééééééééééééééééééééééééééééééééé
compartments:
- a\b
relations:
  pay:
  - name
  - Name
  - level
  - xmin int optional
  Pay:
  - a"b
  - ${env:HOME}
  - éééééééééééééééééééééééééééééééééééééééé1
  - éééééééééééééééééééééééééééééééééééééééé2
  pay_covers:
  - select
  coverstory_1:
  - v1
  sqlite_master:
  - 'true'
  éééééééééééééééééééééééééééééééééééééééé1:
  - a
  éééééééééééééééééééééééééééééééééééééééé2:
  - a
  x"; DROP TABLE pay; $do$ */ --:
  - a.b
constraints:
  it's:
    ? 'a''; --

      DROP TABLE pay; ${env:HOME} \'
    : "forall a, b, c, d.\n  pay(a, b, c, d) -> a = \"';\\n--\\\\\""
    pairs: forall a, b, c, d. not Pay(a, b, c, d)
    own: coverstory_1(v1) references sqlite_master(`true`)
    long: éééééééééééééééééééééééééééééééééééééééé1(a) references éééééééééééééééééééééééééééééééééééééééé2(a)
    like-covers: forall x. pay_covers(x) -> `x"; DROP TABLE pay; $do$ */ --`(x)
facts:
  it's:
  - pay("';\n--\\", b, c, 1)
  - pay("a\r\n.quit\n\\q", "\\", "$1 :a ? %s ${env:HOME}", null)
  - Pay("\"", "\t\u001b", "\\u0041", "''")
  - coverstory_1(a)
  - éééééééééééééééééééééééééééééééééééééééé1(a)
  - pay_covers(a)
  '"S"; --:a\b':
  - sqlite_master(a)
  - coverstory_1(b)
  - éééééééééééééééééééééééééééééééééééééééé2(a)
  Téééééééééééééééééééééééééééééééééééééééé:
  - pay_covers(b)
covers:
  Téééééééééééééééééééééééééééééééééééééééé:a\b:
  - pay_covers(a)
  - pointer: pay(_, _, _, null)
    from: it's
users:
  names O'Hara "x": Téééééééééééééééééééééééééééééééééééééééé
