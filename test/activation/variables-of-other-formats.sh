# The variables for sockets and schedules work only for openrc-run scripts. Elsewhere they are a mistake.
unit job <<<'command: /t/napd 300'
printf '\nrc_schedule="every 1h"\n' >/etc/conf.d/job
mentions '/etc/conf.d/job:2,rc_schedule,schedule:' rc-service job start
verdict unitrc lint job; running napd
echo '# one that rc.conf sets is meant for the scripts'
echo rc_respawn_on=failure >/etc/rc.conf; echo A=1 >/etc/conf.d/job
verdict rc-service job start; running napd
