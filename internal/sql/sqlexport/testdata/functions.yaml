# Minima, maxima, averages, lists, patterns, lengths, and arithmetic on dates and timestamps.
levels: [U]
relations:
  Note: [text, n decimal optional]
  Term: [until date, at timestamp]
constraints:
  U:
    extremes: max(n for t, n. Note(t, n)) - min(n for t, n. Note(t, n)) != 3.75 or max(t for t. Note(t, _)) != "é𝄞"
    average: forall t, n. Note(t, n) -> n != avg(m for u, m. Note(u, m))
    listed: check Note(text not in ["5x", "É𝄞"])
    percent: check Note(text not like '%\%_' and text not like '[a]*?\\\x')
    letter-case: check Note(text not like "é_" and length(text) != 5)
    last-day: check Term(until + 1 <= until or until + 1 <= at + 1)
    first-day: forall d, t. Term(d, t) -> Term(d - 400, _) or t - 400 >= t
    next-day: forall d, t. Term(d, t) -> not Term(_, t + 1)
    span: check Term(at - until != 0.5)
facts:
  U: |
    Note("5%é", 1)
    Note("5x", -0.75)
    Note("[a]*?\\x", 3)
    Note("aXY\\x", 0.75)
    Note("é𝄞", null)
    Note("É𝄞", null)
    Note("a\nb%\n", null)
    Term(9999-12-31, 9999-12-30T23:59:59.999999Z)
    Term(0001-01-01, 0001-01-01T00:00:00.000001Z)
    Term(1582-10-10, 1582-10-10T12:00:00Z)
    Term(1969-12-31, 1969-12-30T23:59:59.5Z)
    Term(1970-01-01, 1969-12-31T23:59:59.5Z)
