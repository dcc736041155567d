# A shutdown stops the services in order, whichever part of the configuration it cannot read.
# needs: strace
mkdir /etc/rc.masked /etc/rc.conf.d
traced db; traced app 'need db'; traced last; traced masked; touch /etc/rc.masked/masked
enable default app; enable shutdown last masked
for path in /etc/{runlevels,runlevels/shutdown,runlevels/boot,rc.masked,init.d,conf.d,rc.conf,rc.conf.d}; do
  quietly openrc default; : >/t/trace
  quietly strace -o /dev/null -P "$path" -e inject=openat:error=EIO openrc shutdown
  echo "$path => $? $(trace)"
done
