# shellcheck shell=bash disable=SC2154 # site.sh sets the figures
# rolling.sh SERVER COPIES RUNS, inside a throwaway: prints "KIND REQUESTS FAILED LONGEST_MS COMMAND_MS" for each load.
tests=$(realpath "${0%/*}/../test")
# shellcheck source=/dev/null
. "$tests/support/helpers.sh" && . "$tests/deploys/site.sh"

# KIND COMMAND...: the load while the command runs five times.
measure() {
  local kind=$1 began=${EPOCHREALTIME/./}
  shift
  begin_load
  for _ in 1 2 3 4 5; do "$@" >&2 || exit; done
  took_us=$((${EPOCHREALTIME/./} - began))
  end_load
  echo "$kind $requests $failed $longest_ms $((took_us / 5000))"
}

bring_up "$1" "$2"
for _ in $(seq "$3"); do
  measure plain unitrc restart -q web
  measure rolling unitrc restart -q --rolling web
  # For as long as the rolls took, since a longest wait grows with the time.
  measure none sleep "$((took_us / 5))e-6"
done
