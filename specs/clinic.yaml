# A clinic keeps psychiatric and HIV care in compartments. This policy has two leaks
# and a probe, on purpose:
#
#   - nurses see a prescription with no diagnosis behind it;
#   - the front desk sees that the beds taken on a ward exceed its known patients;
#   - the front desk can find a hidden patient's bed by trying to book it.
coverstory: 1
levels: [Desk, Care]
compartments: [PSYCH, HIV]

relations:
  Patient: [name]
  Ward: [name, occupied int]
  Bed: [ward, number int, patient]
  Treats: [drug, condition]
  Diagnosis: [patient, condition]
  Prescription: [patient, drug]

constraints:
  Desk:
    bed-has-patient: Bed(patient) references Patient(name)
    one-per-bed: key Bed(ward, number) enforced
    beds-add-up: forall w, n. Ward(w, n) -> count(b. Bed(w, b, _)) = n
  Care:
    known-patient: Diagnosis(patient) references Patient(name)
    drug-has-reason: forall p, d. Prescription(p, d) -> exists c. Diagnosis(p, c) and Treats(d, c)

facts:
  Desk:
    - Patient(P101)
    - Patient(P102)
    - Patient(P103)
    - Ward(East, 2)
    - Bed(East, 1, P101)
  Care:
    - Treats(insulin, diabetes)
    - Treats(dolutegravir, hiv)
    - Treats(lithium, bipolar)
    - Diagnosis(P101, diabetes)
    - Prescription(P101, insulin)
    - Prescription(P102, dolutegravir)
  Desk:PSYCH:
    - Bed(East, 2, P103)
  Care:HIV:
    - Diagnosis(P102, hiv)
  Care:PSYCH:
    - Diagnosis(P103, bipolar)
    - Prescription(P103, lithium)

# Which rows are stored where. `coverstory prove` refutes this policy without the facts above.
secrets:
  diagnoses: {ask: "Diagnosis(patient, condition)", level: Care}
  prescriptions: {ask: "Prescription(patient, drug)", level: Care}
  formulary: {ask: "Treats(drug, condition)", level: Care}
  hiv: {ask: 'Diagnosis(patient, "hiv")', level: "Care:HIV"}
  psychiatry: {ask: 'Diagnosis(patient, "bipolar")', level: "Care:PSYCH"}
  psychiatric-drugs: {ask: 'Prescription(patient, drug) and Treats(drug, "bipolar")', level: "Care:PSYCH"}
  psychiatric-beds: {ask: 'Bed(ward, number, patient) and Diagnosis(patient, "bipolar")', level: "Desk:PSYCH"}
