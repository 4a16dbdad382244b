# A freight line that carries sensitive cargo: 12 relations and 30 constraints. The policy is secure.
coverstory: 1
levels: [Public, Staff, Secret]
compartments: [Defence]

domains:
  Rank: [captain, mate, engineer, deckhand]

relations:
  Port: [code, country]
  Ship: [id int, name, home, tons int, naval bool]
  Sailor: [id int, name, born date]
  Posting: [sailor int, ship int, rank Rank]
  Wage: [sailor int, amount decimal]
  Voyage: [id int, ship int, origin, destination, departs date, arrives date optional]
  Customer: [id int, name, country, military bool]
  Booking: [id int, customer int, voyage int]
  Container: [code, booking int, tons int, hazardous bool]
  Inspection: [container, port, passed bool]
  Invoice: [id int, booking int, amount decimal]
  Payment: [invoice int, day date, amount decimal]

constraints:
  Public:
    one-port: key Port(code)
    one-ship: key Ship(id)
    home-port: Ship(home) references Port(code)
    ship-has-room: check Ship(tons > 0)
    one-voyage: key Voyage(id)
    voyage-of-a-ship: Voyage(ship) references Ship(id)
    from-a-port: Voyage(origin) references Port(code)
    to-a-port: Voyage(destination) references Port(code)
    goes-somewhere: check Voyage(origin != destination and arrives > departs)
  Staff:
    one-sailor: key Sailor(id)
    one-posting: key Posting(sailor)
    posted-sailor: Posting(sailor) references Sailor(id)
    posted-to-a-ship: Posting(ship) references Ship(id)
    has-captain: forall s. Ship(id = s) -> count(p. Posting(p, s, "captain")) = 1
    one-wage: key Wage(sailor)
    paid-sailor: Wage(sailor) references Sailor(id)
    has-wage: forall p. Posting(p, _, _) -> Wage(p, _)
    one-customer: key Customer(id)
    one-booking: key Booking(id)
    booked-by: Booking(customer) references Customer(id)
    booked-on: Booking(voyage) references Voyage(id)
    one-container: key Container(code)
    container-booked: Container(booking) references Booking(id)
    is-inspected: forall c. Container(code = c, hazardous = true) -> Inspection(c, _, true)
    inspected-container: Inspection(container) references Container(code)
    one-invoice: key Invoice(id)
    invoiced-booking: Invoice(booking) references Booking(id)
    paid-invoice: Payment(invoice) references Invoice(id)
    positive-payment: check Payment(amount > 0)
    not-overpaid: forall i, due. Invoice(i, _, due) -> sum(a for d, a. Payment(i, d, a)) <= due

derived:
  Naval(s): Ship(id = s, naval = true)
  Covert(b): exists c, v. Booking(b, c, v) and (Customer(id = c, military = true) or exists s. Voyage(id = v, ship = s) and Naval(s))

secrets:
  sailors: {ask: "Sailor(p, _, _)", level: Staff}
  postings: {ask: "Posting(p, _, _)", level: Staff}
  wages: {ask: "Wage(p, amount)", level: Staff}
  customers: {ask: "Customer(id = c)", level: Staff}
  bookings: {ask: "Booking(b, _, _)", level: Staff}
  containers: {ask: "Container(code = c)", level: Staff}
  inspections: {ask: "Inspection(c, _, _)", level: Staff}
  invoices: {ask: "Invoice(i, _, _)", level: Staff}
  payments: {ask: "Payment(i, _, _)", level: Staff}
  naval-ships: {ask: "Ship(id = s, naval = true)", level: "Secret:Defence"}
  naval-voyages: {ask: "Voyage(id = v, ship = s) and Naval(s)", level: "Secret:Defence"}
  naval-postings: {ask: "Posting(p, s, _) and Naval(s)", level: "Secret:Defence"}
  military-customers: {ask: "Customer(id = c, military = true)", level: Secret}
  covert-bookings: {ask: "Booking(b, _, _) and Covert(b)", level: "Secret:Defence"}
  covert-cargo: {ask: "Container(code = c, booking = b) and Covert(b)", level: "Secret:Defence"}
  covert-inspections: {ask: "Inspection(c, _, _) and Container(code = c, booking = b) and Covert(b)", level: "Secret:Defence"}
  covert-invoices: {ask: "Invoice(i, b, _) and Covert(b)", level: "Secret:Defence"}
  covert-payments: {ask: "Payment(i, _, _) and Invoice(i, b, _) and Covert(b)", level: "Secret:Defence"}
