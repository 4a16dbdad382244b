# Example 10. After an update at C1, S knows that one of two salaries is a lie, but not which.
coverstory: 1
levels:
  U: []
  C1: [U]
  C2: [U]
  S: [C1, C2]
relations:
  Employee: [name]
  Salary: [employee, amount int]
constraints:
  U:
    paid-is-employee: forall x, y. Salary(x, y) -> Employee(x)
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: forall x, y, y'. Salary(x, y) and Salary(x, y') -> y = y'
facts:
  C1:
    - Employee(Dupont)
    - Salary(Dupont, 1500)
  C2:
    - Employee(Dupont)
    - Salary(Dupont, 2000)
covers:
  S:
    - Salary(Dupont, 1500)
