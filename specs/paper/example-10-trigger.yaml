# Example 10, with a cover that follows the fact through updates.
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
    - {fact: "Salary(Dupont, 1500)", follow: true}
