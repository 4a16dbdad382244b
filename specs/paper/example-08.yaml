# Example 8. An employee may have several salaries, so a new one at U is believed at S.
coverstory: 1
levels: [U, S]
relations:
  Employee: [name]
  Salary: [employee, amount int]
constraints:
  U:
    paid-is-employee: forall x, y. Salary(x, y) -> Employee(x)
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
facts:
  U:
    - Employee(Dupont)
    - Salary(Dupont, 1500)
  S:
    - Salary(Dupont, 2000)
covers:
  S:
    - Salary(Dupont, 1500)
