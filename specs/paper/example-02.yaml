# Example 2. A whole employee is a cover story, yet his salary is true. So S must
# also know that the rule "whoever is paid is an employee" is a lie.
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
    - Employee(Durand)
    - Salary(Durand, 1000)
covers:
  S:
    - Employee(Durand)
    - constraint: paid-is-employee
