# Services whose cgroups an admin has frozen hold up no other, and can be stopped.
unit other <<<$'command: /t/napd 300\nsupervise: yes'
code rc-service other start
for name in one two; do
  unit $name <<END
program: trap 'exit 0' TERM; while :; do sleep 0.1; done
healthcheck: { command: touch /t/checked-$name, delay: 0, interval: 1s }
END
  code rc-service $name start
  eventually "[ -e /t/checked-$name ] && ! live touch | grep ."
  echo 1 >/sys/fs/cgroup/openrc.$name/cgroup.freeze
done
for name in one two; do eventually "grep 'is frozen' /var/log/unitrc/$name.log"; done
old=$(live napd); kill -9 "$old"
eventually "live napd | grep -vx $old"; running napd
for name in one two other; do code timeout 20 rc-service $name stop; done
