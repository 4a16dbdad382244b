# Example 7, after the update and before the cs-rule. Only the rule that matters is kept.
coverstory: 1
levels: [U, S]
relations:
  Salary: [employee, amount int]
constraints:
  U:
    one-salary: forall x, y, y'. Salary(x, y) and Salary(x, y') -> y = y'
facts:
  U: ["Salary(Dupont, 1600)"]
  S: ["Salary(Dupont, 2000)"]
