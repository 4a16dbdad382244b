# Example 7. An employee has one salary, so a new one at U must be a lie at S.
coverstory: 1
levels: [U, S]
relations:
  Employee: [name]
  Salary: [employee, amount int]
constraints:
  U:
    paid-is-employee: forall x, y. Salary(x, y) -> Employee(x)
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: forall x, y, y'. Salary(x, y) and Salary(x, y') -> y = y'
facts:
  U:
    - Employee(Dupont)
    - Salary(Dupont, 1500)
  S:
    - Salary(Dupont, 2000)
covers:
  S:
    - Salary(Dupont, 1500)
