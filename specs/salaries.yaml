coverstory: 1
levels: [U, S]  # unclassified, secret
relations:
  Salary: [employee, dept, amount int]
  Payroll: [dept, total int]
constraints:
  U:
    total: forall d, t. Payroll(d, t) -> t = sum(y for e, y. Salary(e, d, y))
secrets:
  pay: {ask: "Salary(e, _, amount)", value: amount}
withheld:
  - {relation: Salary, columns: [amount]}  # readers at U see Salary(Bob, Ops, ?)
facts:
  U: ["Payroll(Ops, 8200)", "Salary(Ann, Ops, 3000)"]
  S: ["Salary(Bob, Ops, 5200)"]
