# A script reads and sets another service's state.
traced other
script app <<'END'
extra_commands=walk
walk() {
  for mark in starting started stopping inactive stopped; do
    "mark_service_$mark" other
    printf '%s:' "$mark"
    for state in starting started stopping inactive stopped; do "service_$state" other && printf ' %s' "$state"; done
    rc-service other status >/dev/null 2>&1; echo " $?"
  done
  service_started nosuch; echo "nosuch started: $?"
  service_stopped nosuch; echo "nosuch stopped: $?"
  service_get_value unset; echo "unset value: $?"
}
END
quietly openrc default
show rc-service app walk; trace
