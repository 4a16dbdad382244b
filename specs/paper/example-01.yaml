# Example 1. Readers at U believe that Dupont earns 1500. Readers at S know that
# this is a cover story, and that he earns 2000.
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
