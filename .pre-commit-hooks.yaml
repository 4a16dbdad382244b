# A change to one table or included file can break any spec, so each hook looks at
# the whole repository, and not only at the files of the commit.
- id: coverstory
  name: coverstory check
  description: Check that no clearance can tell what is hidden from it.
  entry: coverstory check --redact
  args: ["."]
  language: golang
  pass_filenames: false
  always_run: true

- id: coverstory-test
  name: coverstory test
  description: Run the scenario files that are kept beside the specs.
  entry: coverstory test --redact
  args: ["."]
  language: golang
  pass_filenames: false
  always_run: true
