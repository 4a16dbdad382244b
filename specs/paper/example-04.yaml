# Example 4. Examples 1 and 2 together. "coverstory view" shows the world that
# this database stands for.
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
    - Employee(Durand)
    - Salary(Durand, 1000)
  S:
    - Salary(Dupont, 2000)
covers:
  S:
    - Salary(Dupont, 1500)
    - Employee(Durand)
    - constraint: paid-is-employee
