levels: [U, S]
relations:
  Employee: [name]
  Salary: [employee, amount int]
constraints:
  U:
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: key Salary(employee)
facts:
  U:
    - Employee(Dupont)
  S:
    - Salary(Dupont, 2000)
