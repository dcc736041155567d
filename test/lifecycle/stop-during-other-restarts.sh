# A stop stands against every restart that came before it: one that is still reading the service, apply's, a watch's,
# and that of a respawned service's dependents.
mkdir /t/source
unit db <<'END'
supervise: yes
restart dependents: yes
watch: /t/source
command: /t/napd 300
END
script app <<'END'
depend() { need db; }
start() { :; }
if mv /t/hold /t/held 2>/dev/null; then while [ -e /t/held ]; do sleep 0.05; done; fi
END
enable default app

# overtake COMMAND: the stop comes while the restart that COMMAND causes is held up.
overtake() {
  echo "$1"
  quietly rc-service app start; touch /t/hold
  quietly eval "$1" &
  eventually '[ -e /t/held ]'
  echo "restarts by the supervisor: $(pgrep -cf 'restart-(changed|dependents)')"
  verdict rc-service app stop
  rm /t/held; wait
  eventually "! pgrep -f 'restart-(changed|dependents)'"
  states app
}
quietly openrc default
overtake 'echo >>/etc/init.d/app; rc-service app restart'
overtake 'echo x=1 >/etc/conf.d/app; unitrc apply'
overtake 'touch /t/source/file'
overtake 'kill -KILL $(live napd)'

echo 'a start that follows the stop lets the restart go on'
quietly rc-service app start; touch /t/hold
verdict rc-service app restart >/t/restart &
eventually '[ -e /t/held ]'
quietly rc-service app stop start
rm /t/held; wait
cat /t/restart
states app
