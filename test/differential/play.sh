# shellcheck shell=bash
# The words in which games.ts writes a game. They add to the scenarios' helpers.
shopt -s nullglob

new_game() {
  rm -rf /etc/init.d /etc/runlevels /run/openrc /var/cache/rc /t/fail-*
  mkdir -p /etc/init.d /etc/runlevels/{sysinit,boot,default,office,other,shutdown} /run/openrc
  ln -s ../default /etc/runlevels/office/default
  : >/etc/rc.conf
  echo "@game $1"
}

# traced_link NAME [DEPEND]: like traced, but it is inactive until it is called back.
traced_link() {
  traced "$@"
  # shellcheck disable=SC2016
  sed -i '/^start/s/; }$/ || return; yesno "$IN_BACKGROUND" || mark_service_inactive; return 0; }/' "/etc/init.d/$1"
}

# `openrc sysinit` would mount file systems.
enter_sysinit() {
  printf sysinit >/run/openrc/softlevel
  quietly openrc
}

# play COMMAND...: a line of its status, the actions and the states, and then what it printed.
play() {
  local output status state names line
  : >/t/trace
  # This also waits for the starts that OpenRC leaves running in the background, since they hold the pipe.
  output=$(env "$@" 2>&1 </dev/null)
  status=$?
  mapfile -t names </t/trace
  line="@turn $status|${names[*]}"
  for state in started inactive hotplugged; do
    names=("/run/openrc/$state"/*)
    line+="|${names[*]##*/}"
  done
  printf '%s\n%s\n' "$line" "$output"
}
