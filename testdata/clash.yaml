include: [leak.yaml]
facts:
  U:
    - Salary(Dupont, 1500)
