# A failed service does not fail the runlevel and is tried again next time; boot is kept, not started.
traced base; traced bad; traced child 'need bad'; traced good 'after bad'
enable boot base; enable default bad child good
touch /t/fail-start-bad
code openrc default; trace; states base bad child good
rm /t/fail-start-bad
code openrc; trace; states base bad child good
show openrc nolevel
show openrc --service good status
