coverstory: 1
levels: [U, S]  # unclassified, secret
relations:
  Employee: [name]
  Salary: [employee, amount int]
constraints:
  U:
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
facts:
  U:
    - Employee(Dupont)
  S:
    - Salary(Dupont, 2000)
