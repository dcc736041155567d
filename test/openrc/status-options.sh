# The first report that rc-status is asked for wins, and rows follow the dependencies.
traced zebra; traced apple 'after zebra'; traced off
enable default apple zebra
quietly openrc default
show rc-status default
show rc-status --runlevel --list
show rc-status --unused --servicelist
show rc-status --crashed --servicelist
show rc-status --quiet --runlevel
show rc-status --supervised
show rc-status nolevel
code rc-status --format nosuch
