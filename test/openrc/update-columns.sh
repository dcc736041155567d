# rc-update show gives each runlevel a column, whether or not a service is in it.
traced base; traced app; traced a-name-longer-than-its-column; traced off
enable boot base app; enable default app; enable shutdown a-name-longer-than-its-column
quietly openrc default
rc-update | sed 's/$/$/'
rc-update show default boot | sed 's/$/$/'
rc-update -v show boot | sed 's/$/$/'
