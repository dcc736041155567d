# Any user sees what has failed, also a start that failed in the boot runlevel. rc-status keeps OpenRC's words.
nobody() { setpriv --reuid=65534 --regid=65534 --clear-groups "$@"; }
failed() { "$@" unitrc status --failed >/t/table; echo "exit $?:$(awk 'NR > 1 { printf " %s", $1 }' /t/table)"; }
traced network; traced fine; touch /t/fail-start-network
unit web <<<$'supervise: yes\ncommand: /t/napd 300'
enable boot network; enable default fine web
quietly openrc boot; quietly openrc default

failed; failed nobody
mentions 'start failed' nobody unitrc status
mentions 'start failed' nobody unitrc why network
nobody unitrc metrics | grep 'failed{'
show rc-status boot

kill -9 "$(live napd)"; eventually 'unitrc history web | grep respawned'
mentions SIGKILL nobody unitrc why web
quietly rc-service network stop; failed; failed nobody
