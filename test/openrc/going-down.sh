# single, shutdown and reboot: what stops, what starts, and what scripts are told.
script early <<'END'
note() { echo "$1$RC_SVCNAME:$RC_RUNLEVEL:$RC_GOINGDOWN:$RC_REBOOT" >>/t/trace; }
start() { note +; }; stop() { note -; }
END
for name in base app last; do ln -s early "/etc/init.d/$name"; done
echo rc_need=early >/etc/conf.d/base; echo rc_need=base >/etc/conf.d/app
traced network 'keyword -shutdown'
enable sysinit early; enable boot base; enable default app network; enable shutdown last; enable single
bring_up() { quietly openrc boot; quietly openrc default; : >/t/trace; }
quietly openrc sysinit; bring_up
code openrc single; trace; states early network
bring_up
code openrc reboot; trace; show rc-status --runlevel; states early network last
bring_up
code openrc shutdown; trace
