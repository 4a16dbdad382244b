transactions:
  - level: U
    do:
      - insert: Employee(Durand)
