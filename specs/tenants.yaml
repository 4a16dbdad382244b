# A service with one compartment for each tenant. A support engineer may hold any
# set of tenants, so every set is a clearance, and each is checked.
#
# It is secure because every key holds the tenant, and no row refers to a row of
# another. Key Account by email alone, and whoever holds two tenants sees it broken.
coverstory: 1
levels: [Member, Admin]
compartments: [Acme, Globex, Initech]

relations:
  Plan: [name, seats int]
  Tenant: [name, plan]
  Account: [tenant, email]
  Project: [tenant, name, owner]
  Invoice: [tenant, number int, amount decimal, paid bool]

constraints:
  Member:
    known-plan: Tenant(plan) references Plan(name)
    one-plan: key Tenant(name)
    known-tenant: Account(tenant) references Tenant(name)
    one-account: key Account(tenant, email)
    one-project: key Project(tenant, name)
    known-owner: Project(tenant, owner) references Account(tenant, email)
    within-plan: forall t, p, n. Tenant(t, p) and Plan(p, n) -> count(e. Account(t, e)) <= n
  # Members know that they see no invoices, so they learn nothing from seeing none.
  Admin:
    one-invoice: key Invoice(tenant, number)
    is-billed: forall t, p. Tenant(t, p) and p != "free" -> Invoice(tenant = t)

facts:
  Member: |
    Plan(free, 1)
    Plan(team, 10)
  Member:Acme: |
    Tenant(Acme, team)
    Account(Acme, ops@acme.example)
    Account(Acme, audit@example.org)
    Project(Acme, website, ops@acme.example)
  Member:Globex: |
    Tenant(Globex, team)
    Account(Globex, audit@example.org)
    Project(Globex, website, audit@example.org)
  Member:Initech: |
    Tenant(Initech, free)
    Account(Initech, it@initech.example)
    Project(Initech, intranet, it@initech.example)
  Admin:Acme: |
    Invoice(Acme, 1, 490.00, true)
  Admin:Globex: |
    Invoice(Globex, 1, 490.00, false)
  Admin:Initech: |
    Invoice(Initech, 1, 0.00, true)

# Each row lies in its tenant's compartment. `coverstory prove` shows that this is secure
# for other data too.
secrets:
  invoices: {ask: "Invoice(tenant, number, _, _)", level: Admin}
  acme-plan: {ask: 'Tenant("Acme", plan)', level: "Member:Acme"}
  acme-accounts: {ask: 'Account("Acme", email)', level: "Member:Acme"}
  acme-projects: {ask: 'Project("Acme", name, _)', level: "Member:Acme"}
  acme-invoices: {ask: 'Invoice("Acme", number, _, _)', level: "Member:Acme"}
  globex-plan: {ask: 'Tenant("Globex", plan)', level: "Member:Globex"}
  globex-accounts: {ask: 'Account("Globex", email)', level: "Member:Globex"}
  globex-projects: {ask: 'Project("Globex", name, _)', level: "Member:Globex"}
  globex-invoices: {ask: 'Invoice("Globex", number, _, _)', level: "Member:Globex"}
  initech-plan: {ask: 'Tenant("Initech", plan)', level: "Member:Initech"}
  initech-accounts: {ask: 'Account("Initech", email)', level: "Member:Initech"}
  initech-projects: {ask: 'Project("Initech", name, _)', level: "Member:Initech"}
  initech-invoices: {ask: 'Invoice("Initech", number, _, _)', level: "Member:Initech"}
