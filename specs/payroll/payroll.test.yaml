# Scenarios for payroll.yaml. Run them with: coverstory test specs
coverstory-test: 1
scenarios:
  - name: each level is told its own story
    expect:
      secure: true
      queries:
        - {as: Staff, ask: "Salary(_, _)", holds: false}
        - {as: HR, ask: "Salary(1, pay)", rows: [[7200]]}
        - {as: Board, ask: "Salary(1, pay)", rows: [[9800]]}
        - {as: HR, ask: 'Employee(name = "Moreau")', holds: false}

  - name: a raise that the budget does not cover is refused
    transactions:
      - level: HR
        user: hr-clerk
        do:
          - update: Salary(3, 3300)
            to: Salary(3, 3400)
        expect: {accepted: false}

  - name: a clerk cannot write at the board's level
    transactions:
      - level: Board
        user: hr-clerk
        do:
          - insert: Department(Legal)
        expect: {accepted: false}

  - name: when HR changes the false salary, the board learns that the new one is false too
    transactions:
      - level: HR
        do:
          - update: Salary(1, 7200)
            to: Salary(1, 7100)
          - update: Salary(3, 3300)
            to: Salary(3, 3400)
        expect: {alert: true}
      - level: Board
        do:
          - update: Budget(Research, 24200.50)
            to: Budget(Research, 24300.50)
    expect:
      secure: true
      covers:
        Board:
          - Budget(Research, 15600.50)
          - Salary(1, 7100)
