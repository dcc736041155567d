# A file that is not executable provides nothing in any format, and its own name is free for another to provide.
traced old 'provide mta'; traced ntp; traced ntpsec 'provide ntp'; traced postfix 'provide mta'
unit older <<'END'
program: exec sleep 300
depend:
  provide: [mta]
END
traced app 'need mta ntp; use old older'
enable default old older ntp app
chmod -x /etc/init.d/{old,older,ntp}
show openrc --dry-run default
openrc default 2>&1 | grep -c ERROR; trace_sorted
mentions 'not executable' rc-service old start
chmod +x /etc/init.d/old
quietly openrc; trace
