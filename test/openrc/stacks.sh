# Stacked runlevels nest, and can be taken apart again.
traced common; traced office 'after common'; traced travel 'after office'
enable default common; enable work office; enable away travel
show rc-update --stack add default work
code rc-update --stack add work away
realpath /etc/runlevels/work/default
code rc-update --stack add work work; code rc-update --stack add nolevel work
code openrc away; trace
code rc-update --stack del default work; code rc-update --stack del default work
code openrc; trace
