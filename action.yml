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
  base:
    description: The commit to compare with; empty for none. On a pull request, its base
    default: ${{ github.event.pull_request.base.sha || github.event.merge_group.base_sha }}
  fail-on:
    description: The sorts of change that fail, of finding, downgrade and weakening, with commas between; none only annotates them
    default: none
  prove:
    description: Whether to prove each policy safe for any data, up to a size (true or false)
    default: "false"
  rows:
    description: That size, as the most rows in each relation
    default: "3"
  database:
    description: The address of a PostgreSQL database to audit, in place of checking specs. Put its password in PGPASSWORD
    default: ""
  audit-file:
    description: With database, the audit file; empty for audit.yaml
    default: ""
  preset:
    description: With database, the platform whose readers to start from, such as supabase
    default: ""
  scratch:
    description: Whether that database is disposable, so that rows may be added and writes tried (true or false)
    default: "false"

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
        INPUT_BASE: ${{ inputs.base }}
        INPUT_FAIL_ON: ${{ inputs.fail-on }}
        INPUT_PROVE: ${{ inputs.prove }}
        INPUT_ROWS: ${{ inputs.rows }}
        INPUT_DATABASE: ${{ inputs.database }}
        INPUT_AUDIT_FILE: ${{ inputs.audit-file }}
        INPUT_PRESET: ${{ inputs.preset }}
        INPUT_SCRATCH: ${{ inputs.scratch }}
      run: |
        declare -r coverstory=$RUNNER_TEMP/coverstory-bin/coverstory
        declare -a paths=() reading=("--timeout=$INPUT_TIMEOUT")
        [[ -z $INPUT_AS ]] || reading+=("--as=$INPUT_AS")
        while IFS= read -r path; do
          path=${path%$'\r'}
          [[ -z $path ]] || paths+=("$path")
        done <<<"$INPUT_PATHS"

        # Every command runs. Of their exit codes, 2 goes before 3, and 3 before 1.
        declare -i code=0
        record() { if (($1 == 2 || code != 2 && $1 > code)); then code=$1; fi; }

        is_database() { [[ $1 == *://* ]] || { [[ -f $1 ]] && head -c 15 <"$1" | grep -aqx 'SQLite format 3'; }; }

        # cannot_compare says why. It fails unless the comparison only annotates.
        cannot_compare() {
          if [[ $INPUT_FAIL_ON == none ]]; then
            echo "::warning title=not compared::$1"
          else
            echo "::error title=not compared::$1"
            return 2
          fi
        }

        # compare runs diff on one path, from the copy of the working folder at the base.
        compare() {
          local -r base=$1 path=${2#"$PWD"/}
          if [[ $path == "$PWD" ]]; then
            compare "$base" .
          elif is_database "$base/$path"; then
            return 0
          elif [[ $path == /* || /$path/ == */../* ]]; then
            cannot_compare "Give each path from the workspace down, so that it can be found at the base."
          elif [[ -e $base/$path || -d $path ]]; then
            [[ -e $base/$path ]] || mkdir -p -- "$base/$path"
            local -i status=0
            "$coverstory" diff --format github "--fail-on=$INPUT_FAIL_ON" "${reading[@]}" -- "$base/$path" "$path" || status=$?
            [[ $INPUT_FAIL_ON == none ]] || return "$status"
          fi
        }

        # check_out_base puts the base in a folder, and leaves the workspace's files as they are.
        check_out_base() {
          local commit
          commit=$(git rev-parse --quiet --verify --end-of-options "$INPUT_BASE^{commit}") ||
            { git fetch --quiet --no-tags --depth=1 -- origin "$INPUT_BASE" && commit=$(git rev-parse FETCH_HEAD); } || return
          git worktree add --quiet --detach -- "$1" "$commit"
        }

        [[ -z $INPUT_SARIF_FILE ]] || mkdir -p -- "$(dirname -- "$INPUT_SARIF_FILE")"

        if [[ -n $INPUT_DATABASE ]]; then
          declare -a audit=("--strict=$INPUT_STRICT" "--scratch=$INPUT_SCRATCH" "--timeout=$INPUT_TIMEOUT")
          [[ -z $INPUT_AUDIT_FILE ]] || audit+=("--config=$INPUT_AUDIT_FILE")
          [[ -z $INPUT_PRESET ]] || audit+=("--preset=$INPUT_PRESET")
          if [[ -n $INPUT_SARIF_FILE ]]; then
            "$coverstory" audit --format sarif "${audit[@]}" -- "$INPUT_DATABASE" >"$INPUT_SARIF_FILE" || record $?
          fi
          "$coverstory" audit --format github "${audit[@]}" -- "$INPUT_DATABASE" || record $?
          exit "$code"
        elif [[ -n $INPUT_AUDIT_FILE$INPUT_PRESET || $INPUT_SCRATCH != false ]]; then
          echo "::error title=bad input::audit-file, preset and scratch need a database, and that input is empty."
          exit 2
        fi

        if [[ -n $INPUT_SARIF_FILE ]]; then
          "$coverstory" check --format sarif "--strict=$INPUT_STRICT" "${reading[@]}" -- "${paths[@]}" >"$INPUT_SARIF_FILE" || record $?
        fi
        "$coverstory" check --format github "--strict=$INPUT_STRICT" "${reading[@]}" -- "${paths[@]}" || record $?

        if [[ -n $INPUT_BASE ]]; then
          declare checkout
          checkout=$(mktemp -d "$RUNNER_TEMP/base.XXXXXX")
          if check_out_base "$checkout"; then
            for path in "${paths[@]}"; do
              compare "$checkout/$(git rev-parse --show-prefix)" "$path" || record $?
            done
            git worktree remove --force -- "$checkout"
          else
            cannot_compare "The base is not in the checkout, and cannot be fetched. Give actions/checkout fetch-depth: 0." || record $?
          fi
        fi

        if [[ $INPUT_PROVE == true ]]; then
          declare -a specs=()
          for path in "${paths[@]}"; do
            is_database "$path" || specs+=("$path")
          done
          "$coverstory" prove --format github "--strict=$INPUT_STRICT" "--rows=$INPUT_ROWS" "--timeout=$INPUT_TIMEOUT" -- "${specs[@]}" || record $?
        elif [[ $INPUT_PROVE != false ]]; then
          echo "::error title=bad input::prove takes true or false."
          record 2
        fi
        exit "$code"
