# `unitrc logs` says when a query reaches past what was kept, follows with its filters, and refuses what cannot be meant.
traced app; quietly rc-service app start; mkdir -p /var/log/unitrc; cd /var/log/unitrc || exit
line() { printf '2026-01-31T%s:00.000Z %s %b\n' "$@"; }
{ line 10:00 stdout 'Error one'; line 11:00 stderr '\e[31merror\e[0m: two'; } >web.log.1
line 12:00 stdout three >web.log
line 09:00 stdout 'never rotated' >db.log
export TZ=UTC
ask() { echo "\$ $*"; unitrc logs "$@" 2>&1 | sed 's/.* | //'; }
ask web db --since '2026-01-31 08:00'
ask web --since '2026-01-31 10:00' --until '2026-01-31 11:00'
ask web -n 3
ask web -n 4 --grep '^error:'
ask web --since '2026-01-31 10:00' --grep Error
ask web db --until '2026-01-31 09:30' -n 1
ask db
ask web --grep '('
ask web --grep '[[:digit:]]'
ask web --stream sterr
ask web --since 2026-01-31 --until 2026-01-30
ask web -f --until now

echo "following"
unitrc logs web -f -n 1 --grep error --stream stderr,stop >/t/followed & eventually 'grep two /t/followed'
{ line 13:00 stdout 'error, on stdout'; line 13:01 stderr other; line 13:02 stop 'last error'; } >>web.log
eventually 'grep last /t/followed'; kill $!; sed 's/.* | //' /t/followed
