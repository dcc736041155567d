# rc-update checks the whole request before it changes anything.
traced app; traced locked; chmod -x /etc/init.d/locked
quietly openrc default
show rc-update add
show rc-update frobnicate app
show rc-update add app boot nolevel
show rc-update add locked default
show rc-update del app default
code rc-update --all add app
find /etc/runlevels -type l
show rc-update --quiet add app
find /etc/runlevels -type l
