# Scenarios for Example 10. Run them with: coverstory test specs
coverstory-test: 1
scenarios:
  - name: S cannot tell which salary is the lie
    transactions: &raise
      - level: C1
        do:
          - update: Salary(Dupont, 1500)
            to: Salary(Dupont, 1600)
    expect:
      secure: false
      covers: {S: []}
      pending:
        - level: S
          one-of: ["Salary(Dupont, 1600)", "Salary(Dupont, 2000)"]

  - name: a choice leaves S with one salary
    choose: fewest
    transactions: *raise
    expect:
      secure: true
      queries:
        - {ask: 'count(y. Salary("Dupont", y)) = 1', holds: true}
