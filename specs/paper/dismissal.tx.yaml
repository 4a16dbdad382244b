transactions:
  - level: U
    do:
      - delete: Employee(Dupont)
      - delete: Salary(Dupont, 1500)
