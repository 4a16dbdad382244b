include: [clash.yaml]
covers:
  S:
    - Salary(Dupont, 1500)
