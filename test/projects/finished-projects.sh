# The state of a project that is gone is kept for a week, in case it was only moved. One that runs is never removed.
run() { mkdir "/t/$1"; printf 'services:\n  app:\n    command: /t/napd 300\n' >"/t/$1/unitrc.yaml"; RC_ROOT=/t/$1 quietly unitrc "$2"; }
mkdir -p /var/lib/unitrc-projects; mount -t tmpfs -o mode=755 tmpfs /var/lib/unitrc-projects
run kept status; run old status; run running start; run recent status
touch -d '8 days ago' /var/lib/unitrc-projects/{kept,old,running}-*
rm -r /t/{old,running,recent}
run new status
cd /var/lib/unitrc-projects && printf '%s\n' * | sed 's/-.*//'
