# Settings for one runlevel restart a member, but neither one with `keyword -stop` nor such a dependent.
traced bus; traced sticky 'need bus; keyword -stop'
enable default bus sticky; enable office bus sticky
touch /etc/conf.d/{bus,sticky}.office
quietly openrc default; trace
code openrc office; trace
