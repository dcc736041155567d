# The end of `unitrc up NAME` stops what it brought along, unless a service that others have started needs it.
mkdir /t/p; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  web: { command: /t/napd 310 }
  db: { enabled: no, command: /t/napd 320 }
  console: { enabled: no, need: [db, web], command: /t/napd 330 }
  worker: { enabled: no, need: db, command: /t/napd 340 }
END
show() { echo "$1: $(ps -C napd -o args= | cut -d' ' -f2 | sort | xargs); $(cat .rc/softlevel)"; }
console() { unitrc up console >/t/out 2>&1 & up=$!; eventually 'grep -q "Up: console" /t/out'; "$@"; wait $up; rm /t/out; }
end() { kill -TERM $up; }
console end; show "alone"
quietly unitrc up -d
console end; show "beside web"
crash() { kill -KILL "$(pgrep -P $up -f 'foreground')"; }
console crash; show "after its crash"
share() { quietly unitrc start worker; end; }
console share; show "with a worker that needs db"
quietly unitrc stop worker db
spoil() {
  node=$(pgrep -P $up -f 'foreground')
  strace -qq -o /dev/null -p "$node" -P /t/p/rc.conf -e inject=openat:error=EIO &
  eventually "grep -q 'TracerPid:.[1-9]' /proc/$node/status"; end
}
touch rc.conf; console spoil; show "with an rc.conf that cannot be read"
