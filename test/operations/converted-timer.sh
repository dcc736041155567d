# A timer's persistence and random delay, and its service's time limit, become the keys of a job.
printf '[Service]\nType=oneshot\nExecStart=/bin/true\nTimeoutStartSec=30min\n' >/t/backup.service
printf '[Timer]\nOnCalendar=daily\nPersistent=true\nRandomizedDelaySec=1h\n' >/t/backup.timer
unitrc convert /t/backup.service | file /etc/init.d/backup
grep -E '^(run timeout|random delay|catch up):' /etc/init.d/backup | sort
verdict unitrc run backup
