transactions:
  - level: U
    do:
      - update: Salary(Dupont, 1500)
        to: Salary(Dupont, 2000)
