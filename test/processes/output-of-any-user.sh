# A service of any user can open its standard streams by name.
printf '#!/bin/sh\necho one >/dev/stdout; echo two >/dev/stderr; echo three >/proc/self/fd/1\n[ $# = 0 ] || exec /t/napd 300\n' | file /t/talk
printf 'user: nobody\ncommand: /t/talk\nstart check: done\n' | unit once
printf 'user: nobody\ncommand: /t/talk stay\n' | unit plain
printf 'user: nobody\ncommand: /t/talk stay\nsupervise: yes\nstart check: healthy\nhealthcheck:\n  program: echo fine >/dev/stderr\n' | unit checked
echo 'supervisor=supervise-daemon command=/t/talk command_args=stay command_user=nobody error_log=/dev/fd/2' | script named
echo 'supervisor=supervise-daemon command=/t/talk command_args=stay command_user=nobody output_logger="cat >&2"' | script logged
for name in once plain checked named logged; do
  verdict rc-service $name start
  eventually "unitrc logs $name | grep three"
  mentions one,two unitrc logs $name
done
