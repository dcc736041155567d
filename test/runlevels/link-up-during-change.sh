# A link that comes up later in the same change releases what was scheduled behind it.
script link <<'END'
depend() { provide net; }
start() { [ ! -e /t/fail-start-$RC_SVCNAME ] || return 1; yesno "$IN_BACKGROUND" || mark_service_inactive; return 0; }
stop() { :; }
END
traced sshd 'need net'
script trigger <<'END'
depend() { after sshd; }
start() { mark_service_started link; }
END
enable default link sshd trigger
code openrc default
eventually 'rc-service sshd status'; trace
