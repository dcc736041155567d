# `unitrc reload` reloads a service of any format, and each of its copies.
mkdir -p /t/p/init.d; cd /t/p || exit
cat >unitrc.yaml <<'END'
services:
  worker: { command: /t/napd 99, copies: 2, reload command: /t/note }
  fixed: { command: /t/napd 99 }
END
printf '#!/bin/sh\necho $RC_SVCNAME >>/t/trace\n' | file /t/note
file init.d/script <<'END'
#!/sbin/openrc-run
extra_started_commands=reload
start() { :; }
reload() { echo script >>/t/trace; }
END
file init.d/lsb <<'END'
#!/bin/sh
### BEGIN INIT INFO
# Provides: lsb
### END INIT INFO
[ "$1" != reload ] || echo lsb >>/t/trace
END
verdict unitrc reload worker script; trace
quietly unitrc start worker fixed script lsb
verdict unitrc reload worker script lsb; trace
verdict unitrc reload fixed script; trace
verdict unitrc reload script nosuch; trace
quietly unitrc down
