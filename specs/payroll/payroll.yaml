# A company publishes its staff list and each department's budget. HR holds the
# salaries, and the board holds two secrets: the true pay of the head of research,
# and an adviser whom nobody else knows of.
#
# It is secure because the books that HR sees add up: a false salary and a false
# budget stand in for the true ones, and the board knows them to be cover stories.
coverstory: 1
levels: [Staff, HR, Board]

domains:
  Grade: [junior, senior, head]

relations:
  Department: [name]
  Employee: [id int, name, department, grade Grade, hired date, manager int optional]
  Salary: [employee int, amount decimal]
  Budget: [department, amount decimal]

constraints:
  Staff:
    one-id: key Employee(id)
    known-department: Employee(department) references Department(name)
    known-manager: Employee(manager) references Employee(id)
    one-budget: key Budget(department)
    one-head: forall d. Department(d) -> count(e. Employee(id = e, department = d, grade = "head")) = 1
  # Staff know that salaries exist and are not theirs to see, so these start at HR.
  HR:
    has-salary: forall e. Employee(id = e) -> Salary(e, _)
    one-salary: key Salary(employee)
    paid-is-employee: Salary(employee) references Employee(id)
    positive-pay: check Salary(amount > 0)
    budget-adds-up: >-
      forall d, total. Budget(d, total) ->
      sum(pay for e, pay. Employee(id = e, department = d) and Salary(e, pay)) = total

facts:
  Staff:
    - Department(Research)
    - Department(Sales)

tables:
  - {relation: Employee, csv: employees.csv, level-column: level}
  - {relation: Salary, csv: salaries.csv, level-column: level, cover-column: cover}
  - {relation: Budget, csv: budgets.csv, level-column: level, cover-column: cover}

never-cover: [Department, Employee]
users: {hr-clerk: HR, chair: Board}

# Hiding these rows is not enough, as `coverstory prove` shows: it takes the cover stories.
secrets:
  pay: {ask: "Salary(e, amount)", level: HR}
  head-of-research: {ask: 'Salary(e, amount) and Employee(id = e, department = "Research", grade = "head")', level: Board}
  adviser: {ask: 'Employee(id = e, name = "Moreau")', level: Board}
  adviser-pay: {ask: 'Salary(e, amount) and Employee(id = e, name = "Moreau")', level: Board}
