# Secrets that are stored too low, told by a lie, or told by what is missing.
levels: [U, C, S]
compartments: [A, B]
relations:
  Agent: [name, station]
  Cleared: [name]
  Pay: [name, amount decimal optional]
  Trip: [name, day date]
secrets:
  agents: {ask: "Agent(name, station)", level: "S:A"}
  posted: {ask: "Agent(name, _)"}
  uncleared: {ask: "Agent(name, _) and not Cleared(name)"}
  few: {ask: "count(name. Cleared(name)) < 3", level: C}
  pay: {ask: "Pay(name, amount) and Agent(name, _)", value: amount, within: 10%}
  trips: {ask: "Trip(name, day)", level: S, value: day, within: 2}
facts:
  U: |
    Agent(ann, oslo)
    Agent(bob, baku)
    Agent(eve, rome)
    Cleared(ann)
    Pay(bob, 90)
    Pay(cy, -110.01)
    Pay(dee, null)
    Trip(ann, 2026-02-27)
    Trip(bob, 2026-02-26)
    Trip(cy, 9999-12-31)
  "U:A": ["Pay(cy, -110)", "Agent(fay, lima)"]
  "C:B": ["Agent(cy, oslo)", "Pay(ann, 7)", "Trip(bob, 2026-03-03)"]
  "S:A": ["Agent(bob, kyiv)", "Pay(bob, 100)", "Agent(dee, oslo)", "Cleared(cy)", "Trip(ann, 2026-03-01)"]
  "S:B": ["Pay(cy, -100)", "Trip(bob, 2026-03-01)"]
covers:
  C: ["Agent(eve, rome)"]
  "U:B": ["Cleared(ann)"]
  "S:A": ["Agent(bob, baku)", "Pay(bob, 90)", "Trip(ann, 2026-02-27)"]
  "S:A+B": [{pointer: "Pay(cy, _)", from: U}, "Pay(cy, -110)", "Trip(bob, 2026-02-26)", "Trip(bob, 2026-03-03)"]
