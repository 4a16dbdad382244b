# Enforced keys and foreign keys that can be probed, and some that cannot.
coverstory: 1
levels: [U, C, S]
relations:
  Login: [id int, email optional, team, nick optional]
  Team: [name]
  Site: [name]
  Desk: [site optional, team optional]
constraints:
  U:
    email: key Login(email) enforced
    only-null-is-hidden: key Login(nick) enforced
    value-is-visible: key Login(team) enforced
    hidden-child: Login(team) references Team(name) enforced
    hidden-parent: Desk(site) references Site(name) enforced
    nothing-hidden: Desk(team) references Team(name) enforced
  C:
    id: key Login(id) enforced
  S:
    at-the-top: key Login(email) enforced
facts:
  U: ["Login(1, a, red, al)", Team(red), "Desk(null, red)"]
  C: ["Login(2, b, red, null)", "Desk(null, null)"]
  S: ["Login(3, null, red, null)", Site(north)]
