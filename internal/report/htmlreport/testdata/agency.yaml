# An airline publishes its flights. Some passengers and some cargo are secret.
coverstory: 1
levels: [Public, Staff, Secret]
compartments: [OPS]

relations:
  Flight: [number, destination, booked int]
  Passenger: [flight, name]
  Cargo: [flight, load]

constraints:
  Public:
    seats-add-up: forall f, n. Flight(f, _, n) -> count(p. Passenger(f, p)) = n
    known-flight: Passenger(flight) references Flight(number)
    one-load: key Cargo(flight)
  Staff:
    has-cargo: forall f. Flight(f, _, _) -> Cargo(f, _)

facts:
  Public:
    - Flight(KX117, Nairobi, 1)
    - Flight(KX204, Oslo, 2)
    - Passenger(KX117, Moreau)
    - Passenger(KX204, Lindqvist)
    - Cargo(KX117, "spare parts")
  Staff:OPS:
    - Passenger(KX204, Okafor)
  Secret:
    - Cargo(KX117, gold)
    - Cargo(KX204, vaccines)

covers:
  Secret:
    - Cargo(KX117, "spare parts")
