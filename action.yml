name: coverstory
description: Check that a multilevel database gives nothing away at any clearance
branding:
  icon: eye-off
  color: blue

inputs:
  paths:
    description: The specs and folders to check, one a line
    default: .
  strict:
    description: Whether a warning fails the check (true or false)
    default: "false"
  as:
    description: Check only what this clearance sees; empty for the top
    default: ""
  timeout:
    description: Give up, and fail, after this long
    default: 10m
  sarif-file:
    description: Also write the findings to this file as SARIF
    default: ""

runs:
  using: composite
  steps:
    - uses: actions/setup-go@v7
      with:
        go-version: "1.26"
        cache: false

    - name: Build coverstory
      shell: bash
      working-directory: ${{ github.action_path }}
      env:
        CGO_ENABLED: "0"
        GOWORK: "off"
      run: go build -buildvcs=false -o "$RUNNER_TEMP/coverstory-bin/" ./cmd/coverstory

    # An input reaches the shell as a variable, never as a part of the script.
    - name: Check
      shell: bash
      env:
        INPUT_PATHS: ${{ inputs.paths }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_AS: ${{ inputs.as }}
        INPUT_TIMEOUT: ${{ inputs.timeout }}
        INPUT_SARIF_FILE: ${{ inputs.sarif-file }}
      run: |
        declare -a args=("--strict=$INPUT_STRICT" "--timeout=$INPUT_TIMEOUT")
        [[ -z $INPUT_AS ]] || args+=("--as=$INPUT_AS")
        args+=(--)
        while IFS= read -r path; do
          path=${path%$'\r'}
          [[ -z $path ]] || args+=("$path")
        done <<<"$INPUT_PATHS"

        declare -r coverstory=$RUNNER_TEMP/coverstory-bin/coverstory
        declare -i code=0
        if [[ -n $INPUT_SARIF_FILE ]]; then
          mkdir -p -- "$(dirname -- "$INPUT_SARIF_FILE")"
          "$coverstory" check --format sarif "${args[@]}" >"$INPUT_SARIF_FILE" || code=$?
        fi
        "$coverstory" check --format github "${args[@]}" || code=$?
        exit "$code"
